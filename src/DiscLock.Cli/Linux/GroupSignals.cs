using DiscLock.Internal;
using static DiscLock.Cli.Linux.Posix;

namespace DiscLock.Cli.Linux;

/// <summary>
/// Tells whether a signal was sent to our whole process group, as Ctrl-C is. Nothing in a signal says so,
/// but a shell that sleeps in that group with every signal blocked then has it pending.
/// </summary>
internal sealed class GroupSignals : IDisposable
{
    private const string Script = $"printf {LinuxKeeping.ListenerName} >/proc/self/comm; read -r _";

    // A service manager signals the processes of a unit one by one.
    private static readonly TimeSpan Delay = TimeSpan.FromMilliseconds(10);

    // It must be there before the command is, or an early Ctrl-C would reach that twice.
    private LinuxKeeping.Helper? shell = StartShell();
    private ulong seen;

    public bool WasSentToGroup(int signal)
    {
        if (shell is null)
        {
            // Where there is no shell, these two most likely come from the terminal.
            return signal is SIGINT or SIGQUIT;
        }

        ulong bit = 1UL << (signal - 1);
        if (((seen | shell.PendingSignals) & bit) == 0)
        {
            Thread.Sleep(Delay);
        }

        // Pending signals cannot be cleared from outside, so a shell that has any is replaced.
        ulong pending = shell.PendingSignals;
        if (pending != 0 && StartShell() is { } fresh)
        {
            Dispose();
            shell = fresh;
        }

        bool wasSent = ((seen | pending) & bit) != 0;
        seen = (seen | pending) & ~bit;
        return wasSent;
    }

    /// <summary>Called for each child that has been waited for.</summary>
    public void Reaped(int pid)
    {
        if (shell?.Pid == pid)
        {
            shell.Forget();
            shell = null;
        }
    }

    /// <summary>It ends while we go on. Disposing waits for that.</summary>
    public void Dismiss() => shell?.Kill();

    public void Dispose()
    {
        Dismiss();
        shell?.Reap();
        shell = null;
    }

    private static LinuxKeeping.Helper? StartShell() => LinuxKeeping.StartInGroup(KeeperShell.Shell, ["sh", "-c", Script]);
}
