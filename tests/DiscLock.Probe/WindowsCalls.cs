using System.Diagnostics;
using System.Runtime.InteropServices;

namespace DiscLock.TestProbe;

/// <summary>What a Windows console does for a person, and what launchers do.</summary>
internal static partial class WindowsCalls
{
    public static string? Run(string step, Func<string> next) => step switch
    {
        "detach" => Detach(next(), escapes: false),
        "escape" => Detach(next(), escapes: true),
        "leave" => Leave(next()),
        "cue" => Cue(next()),
        "load" => NativeLibrary.TryLoad(next(), out _) ? null : "not loaded",
        _ => throw new ArgumentException($"unknown step {step}"),
    };

    [LibraryImport("kernel32.dll")]
    public static partial int GenerateConsoleCtrlEvent(uint signal, uint group);

    /// <summary>Leaves a process running that inherits no handle, as Python's subprocess and ShellExecute do. One that escapes inherits them all, and leaves the job object as Cygwin's do.</summary>
    private static string Detach(string cue, bool escapes)
    {
        const uint DetachedProcess = 8, BreakAway = 0x1000000;
        nint[] startup = new nint[13], started = new nint[3];
        startup[0] = startup.Length * nint.Size;
        char[] line = [.. $"\"{Environment.ProcessPath}\" cue {cue}\0"];
        return CreateProcessW(0, line, 0, 0, escapes ? 1 : 0, DetachedProcess | (escapes ? BreakAway : 0), 0, 0, startup, started) != 0 ? "detached" : "failed";
    }

    /// <summary>Leaves a process running that inherits every handle.</summary>
    private static string Leave(string cue)
    {
        Process.Start(Environment.ProcessPath!, ["cue", cue]).Dispose();
        return "left";
    }

    private static string Cue(string name)
    {
        using var arrived = new EventWaitHandle(false, EventResetMode.ManualReset, $"{name}-arrived");
        using var released = new EventWaitHandle(false, EventResetMode.ManualReset, $"{name}-released");
        arrived.Set();
        return released.WaitOne(TimeSpan.FromMinutes(2)) ? "released" : "forgotten";
    }

    [LibraryImport("kernel32.dll", StringMarshalling = StringMarshalling.Utf16)]
    private static partial int CreateProcessW(
        nint program, [In, Out] char[] commandLine, nint processSecurity, nint threadSecurity, int inherit, uint flags, nint environment, nint folder, [In] nint[] startup, [Out] nint[] started);
}
