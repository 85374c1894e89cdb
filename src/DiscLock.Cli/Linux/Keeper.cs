using System.Globalization;
using System.Runtime.CompilerServices;
using DiscLock.Cli.Output;
using DiscLock.Internal;
using static DiscLock.Cli.Linux.Posix;

namespace DiscLock.Cli.Linux;

/// <summary>
/// The process that holds the locks when <c>run</c> has gone before its job, and those of a <c>lock</c>. It also answers
/// the job's stopped calls, which the kernel would otherwise fail, for as long as any of its processes lives.
/// </summary>
internal static class Keeper
{
    /// <summary>What it says once it has taken over.</summary>
    public const string Ready = "ready";

    // These first arguments are between two processes of ours, and no part of the interface. The second is what version 0.1 passes.
    private const string Verb = "--keep-job", FormerVerb = "--become-keeper";

    /// <summary>What follows <see cref="LinuxKeeping.OwnProgram"/> to start one.</summary>
    public static string[] Arguments =>
        RuntimeFeature.IsDynamicCodeSupported && Path.GetFileName(Environment.ProcessPath) == "dotnet" ? [Environment.GetCommandLineArgs()[0], Verb] : [Verb];

    public static bool IsInvocation(string[] args) => args is [Verb] or [FormerVerb, _, _, _, _, ..];

    /// <summary>Starts one without a shell. It makes a session of its own, which the leader of a group could not.</summary>
    public static LinuxKeeping.Helper? Start(LinuxKeeping keeping, out string? failure) =>
        keeping.Start(LinuxKeeping.OwnProgram, [LinuxKeeping.ProcessName, .. Arguments], ownGroup: false, out failure);

    public static int Run(string[] args)
    {
        if (args is [FormerVerb, var command, var listener, var recent, ..])
        {
            Detach();
            LinuxKeeping.TakeOverInherited(Number(command), Number(listener), Number(recent));
            return 0;
        }

        LinuxKeeping.TakeName();
        Detach();
        WaitForEndOfInput();
        Action? keep = LinuxKeeping.TakeOver();
        StandardStreams.Write(1, System.Text.Encoding.ASCII.GetBytes(keep is null ? "there is nothing to keep" : Ready));
        keep?.Invoke();
        return 0;
    }

    private static int? Number(string text) => int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out int number) ? number : null;

    private static void WaitForEndOfInput()
    {
        Span<byte> ignored = stackalloc byte[64];
        nint length;
        do
        {
            length = read(0, ignored, ignored.Length);
        }
        while (length > 0 || (length < 0 && WasInterrupted));
    }

    private static void Detach()
    {
        _ = setsid();
        _ = chdir("/");
    }
}
