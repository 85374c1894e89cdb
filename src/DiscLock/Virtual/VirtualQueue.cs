using DiscLock.Backend;
using DiscLock.Format;
using DiscLock.Threading;

namespace DiscLock.Virtual;

/// <summary>The waiters of a <c>VirtualDrive</c>. They are all threads of this process, so none can be stopped alone.</summary>
internal sealed class VirtualQueue : IWaitQueue
{
    private readonly List<Entry> entries = [];

    public ushort StartTag => 0;

    public bool IsInsideLock => false;

    public List<IWaiter> Read()
    {
        lock (entries)
        {
            return [.. entries];
        }
    }

    public IQueueEntry Join(Ticket ticket)
    {
        var entry = new Entry(this, ticket);
        lock (entries)
        {
            entries.Add(entry);
        }

        return entry;
    }

    private sealed class Entry(VirtualQueue queue, Ticket ticket) : IWaiter, IQueueEntry
    {
        // It has no timer, and others use its token after we have left.
        private readonly CancellationTokenSource left = new();
        private volatile bool isAlert;

        public Ticket Ticket => ticket;

        public bool Counts => true;

        public bool IsAlert => isAlert;

        public bool IsStopped => false;

        public LockOwner ToOwner() => new(ticket.Name, ticket.Pid, Environment.UserName, ticket.Time);

        public void WakeOnLeave(Wakeup wakeup) => wakeup.On(left.Token);

        public void ShowAlert(Wakeup wakeup) => isAlert = true;

        public void Dispose()
        {
            lock (queue.entries)
            {
                queue.entries.Remove(this);
            }

            left.Cancel();
        }
    }
}
