using System.Diagnostics;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Threading;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Jobs;

/// <summary>The other end of the <see cref="Front"/>'s channel. It makes each signal reach the command once, and says how to end.</summary>
/// <param name="channel">Leads to the front.</param>
/// <param name="reachedGuard">
/// Whether a signal was sent to the guard too. Nothing in a signal says that it went to a whole process group, as Ctrl-C does.
/// </param>
internal sealed class FrontLink(SafeFileHandle channel, Func<int, bool> reachedGuard)
{
    // struct signalfd_siginfo, which starts with the signal.
    private const int SignalInfoSize = 128, SenderAt = 12;

    private static readonly TimeSpan SameSignal = TimeSpan.FromSeconds(1);

    // A release that takes longer than this is stuck in the drive.
    private static readonly TimeSpan Release = TimeSpan.FromSeconds(1);

    private readonly Lock sync = new();
    private readonly int group = getpgid(0);
    private (int Signal, bool IsDirect, bool WasPassed, long Time) last;
    private int? command, commandsStatus;
    private SafeFileHandle? ownSignals;
    private bool hasStarted, hasFinished, cameDuringStart;

    /// <summary>Starts to listen. Until there is a command, a signal or the front's end ends this process.</summary>
    /// <param name="direct">The signals that are sent to this process itself, as to the command's parent.</param>
    public void Listen(SafeFileHandle? direct)
    {
        ownSignals = direct;
        OwnThread.Start("disclock-relay", Relay);
    }

    /// <summary>Starts the command. A signal that comes meanwhile waits for it.</summary>
    public void Start(Func<int?> start)
    {
        lock (sync)
        {
            command = start();
            hasStarted = true;

            // Even one that was sent to the whole group may have come before there was a command to get it.
            cameDuringStart = ownSignals is not null && Files.IsReady(ownSignals, TimeSpan.Zero);
        }
    }

    /// <summary>Forgets a pid that may now be given to a stranger.</summary>
    public void CommandEnded(int status)
    {
        lock (sync)
        {
            (command, commandsStatus) = (null, status);
        }
    }

    /// <summary>Lets the front end as the command did. Only the first of these calls counts.</summary>
    /// <param name="status">A wait status.</param>
    /// <param name="goesOn">Whether this process is to outlive the front.</param>
    public void FinishAs(int status, bool goesOn)
    {
        // A shell stops its loop only if its own child died of the Ctrl-C.
        if ((status & SignalBits) == SIGINT)
        {
            Tell(Front.Die, SIGINT);
        }

        Finish(Signals.ExitCodeOf(status), goesOn);
    }

    /// <inheritdoc cref="FinishAs"/>
    public void Finish(int code, bool goesOn) => Tell(goesOn ? Front.Leave : Front.Exit, code);

    private void Relay()
    {
        Span<PollFd> fds = [new(channel.Number(), POLLIN), new(ownSignals?.Number() ?? -1, POLLIN)];
        Span<byte> message = stackalloc byte[SignalInfoSize];
        while (true)
        {
            if (!Files.Poll(fds, null))
            {
                continue;
            }

            if (fds[1].Revents != 0)
            {
                // Until we have the lock, the signal must stay where Start can see it.
                lock (sync)
                {
                    if (read(ownSignals!, message, message.Length) > 0)
                    {
                        Pass(message[0], sender: BitConverter.ToInt32(message[SenderAt..]));
                    }
                }
            }
            else if (Descriptors.Receive(channel, message[..1]))
            {
                FinishSoonIfEnded();
                Pass(message[0], sender: null);
            }
            else
            {
                fds[0].Fd = -1;
                Abandoned();
            }
        }
    }

    /// <summary>With no command left to get a signal, it ends the user's wait for the release.</summary>
    private void FinishSoonIfEnded()
    {
        int? ended;
        lock (sync)
        {
            ended = commandsStatus;
        }

        if (ended is { } status)
        {
            Thread.Sleep(Release);
            FinishAs(status, goesOn: true);
        }
    }

    private void Tell(byte how, int number)
    {
        lock (sync)
        {
            if (hasFinished)
            {
                return;
            }

            hasFinished = true;
            Inheritance.Drop();
            send(channel, [how, (byte)number], 2, MSG_NOSIGNAL);
        }
    }

    private void Abandoned()
    {
        lock (sync)
        {
            if (!hasStarted && !hasFinished)
            {
                Environment.Exit(0);
            }

            Finish(0, goesOn: true);
        }
    }

    /// <param name="signal">The signal.</param>
    /// <param name="sender">Who sent it to this process. Null if it came through the front.</param>
    private void Pass(int signal, int? sender)
    {
        bool isDirect = sender is not null;
        lock (sync)
        {
            if (!hasStarted && (isDirect || !hasFinished))
            {
                Tell(Front.Die, signal);
                Environment.Exit(Signals.ExitBase + signal);
            }

            // One that is sent to both the front and us counts once.
            bool isEcho = last.Signal == signal && last.IsDirect != isDirect && Stopwatch.GetElapsedTime(last.Time) < SameSignal;
            if (command is not { } pid || (isEcho && last.WasPassed))
            {
                last = default;
                return;
            }

            // No group signal reaches us. systemd signals the whole job, and anyone else has picked our processes, as pidof does.
            bool wentToAll = (isEcho || reachedGuard(signal)) && (sender is not { } from || ProcessInfo.Read(from)?.Command == "systemd");
            int commandsGroup = getpgid(pid);
            bool mustPass = !wentToAll || cameDuringStart || commandsGroup != group;
            if (mustPass)
            {
                // Run bare from a prompt, a command that makes its own group would have that in the foreground.
                kill(wentToAll && commandsGroup == pid ? -pid : pid, signal);
            }

            last = isEcho ? default : (signal, isDirect, mustPass, Stopwatch.GetTimestamp());
            cameDuringStart = false;
        }
    }
}
