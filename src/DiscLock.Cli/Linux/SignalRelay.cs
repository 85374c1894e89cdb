using System.Runtime.InteropServices;
using static DiscLock.Cli.Linux.Posix;

namespace DiscLock.Cli.Linux;

/// <summary>
/// Makes each signal reach the command once. One sent to our whole process group, as Ctrl-C is, has reached
/// it already. Nothing in a signal says so, but one of the <see cref="HelperShells"/> gets it too.
/// </summary>
internal sealed class SignalRelay
{
    // A service manager signals the processes of a unit one by one.
    private static readonly TimeSpan GroupDelay = TimeSpan.FromMilliseconds(10);

    private readonly Lock sync = new();
    private readonly HelperShells helpers;
    private int? command;
    private bool hasStarted;

    /// <summary>Until the command starts, a signal ends us as it would without a handler.</summary>
    public SignalRelay(HelperShells helpers)
    {
        this.helpers = helpers;
        foreach (int relayed in (ReadOnlySpan<int>)[SIGHUP, SIGINT, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGTERM])
        {
            // The handlers stay until we exit, so that a late signal cannot replace the command's exit code.
            GCHandle.Alloc(PosixSignalRegistration.Create((PosixSignal)relayed, context => context.Cancel = Relay(relayed)));
        }
    }

    /// <summary>Starts the command. A signal that comes meanwhile waits for it.</summary>
    public int Start(Func<int> start)
    {
        lock (sync)
        {
            hasStarted = true;
            command = start();
            return command.Value;
        }
    }

    /// <summary>Forgets a pid that may now be given to a stranger.</summary>
    public void Reaped(int pid)
    {
        lock (sync)
        {
            command = command == pid ? null : command;
        }
    }

    /// <summary>Returns whether the signal was the command's.</summary>
    private bool Relay(int signal)
    {
        lock (sync)
        {
            if (command is not { } pid)
            {
                return hasStarted;
            }

            if (!WasSentToGroup(signal) || getpgid(pid) != getpgid(0))
            {
                kill(pid, signal);
            }

            return true;
        }
    }

    private bool WasSentToGroup(int signal)
    {
        if (helpers.TakeGroupSignal(signal))
        {
            return true;
        }

        if (!helpers.IsListening)
        {
            // Where there is no shell, these two most likely come from the terminal.
            return signal is SIGINT or SIGQUIT;
        }

        Thread.Sleep(GroupDelay);
        return helpers.TakeGroupSignal(signal);
    }
}
