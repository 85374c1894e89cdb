using System.Runtime.InteropServices;
using DiscLock.Cli.Output;
using DiscLock.Linux.Native;
using static DiscLock.Cli.Linux.Posix;

namespace DiscLock.Cli.Linux;

/// <summary>
/// Makes each signal reach the command once. One sent to our whole process group, as Ctrl-C is, has
/// reached it already. Nothing in a signal says so, but the <see cref="KeeperShell"/> is in that group and is our witness.
/// </summary>
internal sealed class SignalRelay : IDisposable
{
    // A service manager signals the processes of a unit one by one.
    private static readonly TimeSpan WitnessDelay = TimeSpan.FromMilliseconds(10);

    private readonly Lock sync = new();
    private InheritedDescriptors? inherited;
    private KeeperShell? standby;
    private int? command;
    private ulong witnessed;

    /// <summary>Until the command starts, a signal ends us as it would without a handler.</summary>
    public SignalRelay()
    {
        // An ignored SIGCHLD would discard the command's status.
        signal(SIGCHLD, 0);
        foreach (int relayed in (ReadOnlySpan<int>)[SIGHUP, SIGINT, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGTERM])
        {
            // The handlers stay until we exit, so that a late signal cannot replace the command's exit code.
            GCHandle.Alloc(PosixSignalRegistration.Create((PosixSignal)relayed, context => context.Cancel = Relay(relayed)));
        }
    }

    /// <summary>Starts the standby and then the command. A signal that comes meanwhile waits for them.</summary>
    public int Start(InheritedDescriptors inheritance, Func<int> start)
    {
        lock (sync)
        {
            inherited = inheritance;
            standby = KeeperShell.Start(inherited, out int errno);
            if (standby is null)
            {
                Terminal.Warn($"if disclock is killed, only the command's own descriptors keep the lock: cannot start {Spawn.Shell}: {Errno.Text(errno)}");
            }

            command = start();
            standby?.Guard(command.Value);
            return command.Value;
        }
    }

    /// <summary>Forgets a pid that may now be given to a stranger.</summary>
    public void Reaped(int pid)
    {
        lock (sync)
        {
            command = command == pid ? null : command;
            standby = standby?.Pid == pid ? null : standby;
        }
    }

    /// <param name="filterInUse">Whether descendants of the ended command still need the hand-over served.</param>
    public void End(bool filterInUse)
    {
        lock (sync)
        {
            if (filterInUse)
            {
                standby?.TakeOver();
            }
            else
            {
                standby?.Dismiss();
            }

            standby = null;
        }
    }

    public void Dispose() => End(filterInUse: false);

    /// <summary>Returns whether the signal was the command's.</summary>
    private bool Relay(int signal)
    {
        lock (sync)
        {
            if (command is not { } pid)
            {
                return inherited is not null;
            }

            bool sentToGroup = standby is null ? signal is SIGINT or SIGQUIT : Witnessed(1UL << (signal - 1), pid);
            if (!sentToGroup || getpgid(pid) != getpgid(0))
            {
                kill(pid, signal);
            }

            return true;
        }
    }

    private bool Witnessed(ulong signal, int pid)
    {
        if (((witnessed | standby!.Pending) & signal) == 0)
        {
            Thread.Sleep(WitnessDelay);
        }

        // Pending signals cannot be cleared from outside, so a witness that has seen one is replaced.
        ulong pending = standby.Pending;
        if (pending != 0 && KeeperShell.Start(inherited!, out _) is { } fresh)
        {
            fresh.Guard(pid);
            standby.Dismiss();
            standby = fresh;
        }

        bool seen = ((witnessed | pending) & signal) != 0;
        witnessed = (witnessed | pending) & ~signal;
        return seen;
    }
}
