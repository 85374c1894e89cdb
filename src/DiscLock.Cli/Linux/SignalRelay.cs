using System.Runtime.InteropServices;
using static DiscLock.Cli.Linux.Posix;

namespace DiscLock.Cli.Linux;

/// <summary>Makes each signal reach the command once. One that was sent to our whole process group has reached it already.</summary>
internal sealed class SignalRelay : IDisposable
{
    private readonly Lock sync = new();
    private readonly GroupSignals group = new();
    private int? command;
    private bool hasStarted;

    /// <summary>Until the command starts, a signal ends us as it would without a handler.</summary>
    public SignalRelay()
    {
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
            group.Reaped(pid);
            if (command == pid)
            {
                command = null;
                group.Dismiss();
            }
        }
    }

    public void Dispose()
    {
        lock (sync)
        {
            command = null;
            group.Dispose();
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

            if (!group.WasSentToGroup(signal) || getpgid(pid) != getpgid(0))
            {
                kill(pid, signal);
            }

            return true;
        }
    }
}
