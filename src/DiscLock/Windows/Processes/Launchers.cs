using System.ComponentModel;
using System.Diagnostics;

namespace DiscLock.Windows.Processes;

/// <summary>Windows has no <c>exec</c>, so some processes stay only to wait for the program that they stand for. A lock of theirs would end at once.</summary>
internal static class Launchers
{
    private static readonly string[] PosixLayers = ["cygwin1.dll", "msys-2.0.dll"];

    /// <summary>The process that called this program, through any launchers. Null if it has ended.</summary>
    public static ProcessInfo? FindCaller()
    {
        ProcessInfo? caller = ProcessInfo.Current.Parent;
        if (caller is not null && IsShim(caller.Pid))
        {
            caller = caller.Parent;
        }

        if (caller is not null && IsFork(caller))
        {
            caller = caller.Parent;
        }

        return caller;
    }

    /// <summary>Package managers such as Scoop and Chocolatey put a small program of the same name in the PATH.</summary>
    private static bool IsShim(int pid)
    {
        string? theirs = ProcessInfo.ProgramOf(pid), ours = ProcessInfo.ProgramOf(Environment.ProcessId);
        return theirs != ours && string.Equals(Path.GetFileName(theirs), Path.GetFileName(ours), StringComparison.OrdinalIgnoreCase);
    }

    /// <summary>A shell of Cygwin or Git for Windows forks, and the copy starts us. A copy that has become another program, such as <c>env</c>, has no parent left.</summary>
    private static bool IsFork(ProcessInfo process)
    {
        bool mayBeCopy = process.Parent is not { } parent || ProcessInfo.ProgramOf(parent.Pid) == ProcessInfo.ProgramOf(process.Pid);
        return mayBeCopy && HasPosixLayer(process.Pid);
    }

    private static bool HasPosixLayer(int pid)
    {
        try
        {
            using var process = Process.GetProcessById(pid);
            return process.Modules.Cast<ProcessModule>().Any(module => PosixLayers.Contains(module.ModuleName, StringComparer.OrdinalIgnoreCase));
        }
        catch (Exception failure) when (failure is Win32Exception or ArgumentException or InvalidOperationException)
        {
            // It has ended, or is closed to us.
            return false;
        }
    }
}
