namespace DiscLock.Backend;

/// <summary>A queue as a status report shows it.</summary>
internal static class Waiters
{
    public static List<LockOwner> InOrder(IWaitQueue queue)
    {
        List<IWaiter> waiters = queue.Read().FindAll(waiter => waiter.Counts);
        waiters.Sort(static (a, b) => a.Ticket.CompareTo(b.Ticket));

        // A waiter that changes its ticket shows the new one before it drops the old.
        return [.. waiters.Where((waiter, at) => at == 0 || waiter.Ticket.CompareTo(waiters[at - 1].Ticket) != 0).Select(waiter => waiter.ToOwner())];
    }
}
