using System.Runtime.InteropServices;
using DiscLock.Internal;

namespace DiscLock.Cli.Linux;

/// <summary>
/// A sleeping process that has a copy of the locks, and becomes the <see cref="Keeper"/> when we end without dismissing it.
/// It is a shell and not a second <c>disclock</c> because that starts faster. Its script is fixed text.
/// </summary>
internal sealed class KeeperShell : IDisposable
{
    public const string Shell = "/bin/sh";

    private const string Script = $"printf {LinuxKeeping.ProcessName} >/proc/self/comm; read -r _; exec {LinuxKeeping.OwnProgram} \"$@\"";

    private LinuxKeeping.Helper? helper;

    /// <summary>It can start before there is anything to keep, so that it is not in the command's way.</summary>
    public KeeperShell() => helper = Start();

    public LinuxKeeping Keeping { get; } = new();

    /// <summary>Why there is none, or null.</summary>
    public string? Failure { get; private set; }

    /// <summary>Called for each child that has been waited for.</summary>
    public void Reaped(int pid, bool wasKilled)
    {
        if (helper?.Pid == pid)
        {
            helper.Forget();
            helper = wasKilled ? Start() : null;
        }
    }

    /// <summary>It ends while we go on. Disposing waits for that.</summary>
    public void Dismiss() => helper?.Kill();

    /// <summary>Leaves it to take over when we exit.</summary>
    public void Leave()
    {
        // If its input were collected and closed, it would take over too soon.
        _ = GCHandle.Alloc(helper);
        helper = null;
    }

    public void Dispose()
    {
        Dismiss();
        helper?.Reap();
        helper = null;
    }

    private LinuxKeeping.Helper? Start()
    {
        LinuxKeeping.Helper? started = Keeping.Start(Shell, ["sh", "-c", Script, LinuxKeeping.ProcessName, .. Keeper.Arguments], out string? failure);
        if (started is null)
        {
            started = Keeping.Start(LinuxKeeping.OwnProgram, [LinuxKeeping.ProcessName, .. Keeper.Arguments], out failure);
        }

        Failure = failure;
        return started;
    }
}
