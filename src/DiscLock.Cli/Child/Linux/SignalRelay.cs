using System.Runtime.InteropServices;
using DiscLock.Cli.Output;
using DiscLock.Linux.Native;
using static DiscLock.Cli.Child.Linux.Posix;

namespace DiscLock.Cli.Child.Linux;

/// <summary>
/// Makes each signal reach the command once. One sent to our whole process group, as Ctrl-C is, has
/// reached it already. Nothing in a signal says so, but the <see cref="Standby"/> is in that group and is our witness.
/// </summary>
internal sealed class SignalRelay : IDisposable
{
    // A service manager signals the processes of a unit one by one.
    private static readonly TimeSpan WitnessDelay = TimeSpan.FromMilliseconds(10);

    private readonly Lock sync = new();
    private readonly Bequest bequest;
    private readonly List<PosixSignalRegistration> registrations = [];
    private Standby? standby;
    private int? command;
    private ulong witnessed;

    public SignalRelay(Bequest bequest)
    {
        this.bequest = bequest;
        standby = Standby.Start(bequest, out int errno);
        if (standby is null)
        {
            Terminal.Warn($"if disclock is killed, only the command's own descriptors keep the lock: cannot start {Spawn.Shell}: {Errno.Text(errno)}");
        }
    }

    /// <summary>Starts the command. A signal that comes meanwhile waits for it.</summary>
    public int Start(Func<int> start)
    {
        lock (sync)
        {
            foreach (int signal in (ReadOnlySpan<int>)[SIGHUP, SIGINT, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGTERM])
            {
                registrations.Add(PosixSignalRegistration.Create((PosixSignal)signal, context =>
                {
                    context.Cancel = true;
                    Relay(signal);
                }));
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

    // The handlers stay until we exit, so that a late signal cannot replace the command's exit code.
    public void Dispose()
    {
        End(filterInUse: false);
        GCHandle.Alloc(registrations);
    }

    private void Relay(int signal)
    {
        lock (sync)
        {
            if (command is not { } pid)
            {
                return;
            }

            bool sentToGroup = standby is null ? signal is SIGINT or SIGQUIT : Witnessed(1UL << (signal - 1), pid);
            if (!sentToGroup || getpgid(pid) != getpgid(0))
            {
                kill(pid, signal);
            }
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
        if (pending != 0 && Standby.Start(bequest, out _) is { } fresh)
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
