using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Records;
using DiscLock.Text;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Jobs;

/// <summary>
/// The parent of a <c>run</c>'s keeper. If that is killed, the job's processes become its children, and it holds the descriptors
/// in the store until the job has ended. It stays in the job's process group with signals blocked, and so shows which reached that.
/// </summary>
internal static class Guard
{
    /// <summary>What a keeper sends in place of a signal's number, once there is nothing left to guard.</summary>
    public const byte Dismissal = 0;

    // A service manager signals the processes of a unit one by one.
    private static readonly TimeSpan GroupDelay = TimeSpan.FromMilliseconds(10);

    // The keeper asks at once about a signal that reached the front too.
    private static readonly TimeSpan QuestionDelay = TimeSpan.FromSeconds(1);

    public static int Run(Role given, string[] arguments, Action<string> warn)
    {
        Role role = given.Keeper == 0 ? StartKeeper(given, arguments) : given;
        if (!AnswerUntilKeeperEnds(role))
        {
            return 0;
        }

        int status = Descendants.WaitFor(role.Keeper);
        if (DescriptorStore.Take(role.Store) is (var descriptors, var note))
        {
            // A keeper names the command before it reaps any child. So an unnamed command is the eldest that we have inherited.
            int command = note / 2 is > 0 and var named ? named : Descendants.EldestChild();

            // A keeper that is told to end before it has started the command does so at once, whatever it has stored.
            if (command != 0 || (status & SignalBits) != 0)
            {
                warn($"{Wording.KeeperName} has died; the lock lasts until the job ends, but the job's new exclusive opens, mounts and flock calls may fail");
            }

            HoldOn(role, descriptors, command, endsWithCommand: note % 2 == 1, status);
        }

        return Signals.ExitCodeOf(status);
    }

    /// <summary>What a keeper leaves in the store for us. The command is 0 until it has started.</summary>
    public static int Note(int command, bool endsWithCommand) => (command * 2) + (endsWithCommand ? 1 : 0);

    private static bool WasSent(int signal) => Signals.Take(signal, GroupDelay);

    private static Role StartKeeper(Role role, string[] arguments)
    {
        (SafeFileHandle line, SafeFileHandle theirs) = Descriptors.SocketPair(SOCK_SEQPACKET);
        (SafeFileHandle store, SafeFileHandle sender) = Descriptors.SocketPair(SOCK_SEQPACKET);
        int keeper = (role with { Name = Wording.KeeperName, Sockets = [role.Channel, theirs, store, sender] }).Start(arguments, Front.KeepersMask(role));
        theirs.Dispose();
        sender.Dispose();
        return role with { Keeper = keeper, Sockets = [role.Channel, line, store] };
    }

    /// <summary>False if we were dismissed first.</summary>
    private static bool AnswerUntilKeeperEnds(Role role)
    {
        using SafeFileHandle? signals = Signals.Watch(Signals.Set(Front.Relayed));
        Span<PollFd> fds = [new(role.Line.Number(), POLLIN), new(role.Channel.Number(), 0), new(signals?.Number() ?? -1, POLLIN)];
        Span<byte> question = stackalloc byte[1];
        while (true)
        {
            if (!Files.Poll(fds, null))
            {
                continue;
            }

            if (!Files.Poll(fds[..2], QuestionDelay))
            {
                ForgetStraySignals(role);
            }
            else if (fds[1].Revents != 0)
            {
                fds[1].Fd = -1;
                Inheritance.Drop();
            }
            else if (!Descriptors.Receive(role.Line, question))
            {
                return true;
            }
            else if (question[0] == Dismissal)
            {
                return false;
            }
            else
            {
                send(role.Line, [question[0], (byte)(WasSent(question[0]) ? 1 : 0)], 2, MSG_NOSIGNAL);
            }
        }
    }

    /// <summary>A signal that came to us alone would make the next one to the front look like the group's. A stopped front or keeper is yet to ask.</summary>
    private static void ForgetStraySignals(Role role)
    {
        if (ProcessInfo.Read(role.Front) is not { IsStopped: true } && ProcessInfo.Read(role.Keeper) is not { IsStopped: true })
        {
            foreach (int relayed in Front.Relayed)
            {
                Signals.Take(relayed, TimeSpan.Zero);
            }
        }
    }

    private static void HoldOn(Role role, List<SafeFileHandle> descriptors, int command, bool endsWithCommand, int keepersStatus)
    {
        var link = new FrontLink(role.Channel, WasSent);
        link.Start(() => command == 0 ? null : command);
        link.Listen(direct: null);

        // The keeper may have died before it had started the command, or after it had reaped it.
        int status = (command == 0 ? null : Descendants.ReapUntil(command)) ?? keepersStatus;
        link.CommandEnded(status);
        List<SafeFileHandle> records = descriptors.FindAll(static file => Files.Stat(file).Type == Statx.Socket);
        SafeFileHandle? lifeline = descriptors.Find(static file => Files.Stat(file).Type == Statx.Fifo);

        // The link of --enforce has the one inode that every epoll and eventfd has too.
        HashSet<NodeId> files = [.. descriptors.Select(static file => Files.Stat(file).Id)
            .Where(static id => id.Type is Statx.Block or Statx.Character or Statx.Regular or Statx.Socket or Statx.Fifo)];
        var job = new Descendants(() => new Ties(
            files,
            IsJoined: records.Exists(static record => LockNames.Inside(Files.Stat(record).Inode).FindRecord(static _ => true) is not null),
            MayBeKeptUnseen: Ties.IsInherited(lifeline)));
        if (!endsWithCommand && job.WaitForEnd(Descendants.Settling).Count > 0)
        {
            link.FinishAs(status, goesOn: true);
            job.WaitForEnd(null);
        }

        // The records go last, because their hang-up wakes the waiters.
        descriptors.FindAll(file => !records.Contains(file)).ForEach(static file => file.Dispose());
        records.ForEach(static record => AbstractSocket.Revoke(record, mayBeShared: true));
        link.FinishAs(status, goesOn: false);
    }
}
