using DiscLock.Backend;
using DiscLock.Format;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Records;
using DiscLock.Threading;

namespace DiscLock.Linux.Queue;

/// <summary>A waiter, as its sockets show it.</summary>
/// <param name="ticket">What it says of itself.</param>
/// <param name="socketName">The ticket's socket.</param>
/// <param name="all">Every socket of the queue, from the same look.</param>
/// <param name="admits">Whether a user, with the given groups, could lock the drive.</param>
internal sealed class SocketWaiter(Ticket ticket, SocketName socketName, List<SocketName> all, Func<uint, Func<uint[]>, bool> admits) : IWaiter
{
    private bool? counts;

    public Ticket Ticket => ticket;

    public bool Counts => counts ??= Maker.Uid is { } uid && admits(uid, Maker.FindGroups);

    public bool IsAlert
    {
        get
        {
            string address = AlertSocket.AddressFor(socketName.Name);
            return all.Exists(other => other.Name == address && other.Uid == socketName.Uid);
        }
    }

    public bool IsStopped => Maker.FindPid() is { } pid && ProcessInfo.Read(pid) is { IsStopped: true };

    private SocketMaker Maker => field ??= new SocketMaker(socketName, ticket.Pid, ticket.StartTag);

    public LockOwner ToOwner() => new(ticket.Name, Maker.FindPid(), Maker.UserName, ticket.Time) { IsStopped = IsStopped };

    public void WakeOnLeave(Wakeup wakeup) => Maker.WakeOnClose(AlertSocket.AddressFor(socketName.Name), (PollWakeup)wakeup);
}
