using DiscLock.Backend;

namespace DiscLock.Waiting;

/// <summary>One try, without waiting, at all of some drives or at the first free one.</summary>
internal sealed class LockRound(GuardedHandle[] drives, string name, LockOptions options, bool any)
{
    public RoundOutcome Try(RoundOutcome? previous) => any || drives.Length == 1 ? TryAny() : TryAll(previous);

    private RoundOutcome TryAny()
    {
        (GuardedHandle, Refusal)[] refusals = [];
        for (int i = 0; i < drives.Length; i++)
        {
            if (drives[i].TryLock(name, options, out HeldLock? held) is not { } refusal)
            {
                var locks = new HeldLock?[drives.Length];
                locks[i] = held;
                return new(locks, []);
            }

            refusals = [.. refusals, (drives[i], refusal)];
        }

        return new(null, refusals);
    }

    private RoundOutcome TryAll(RoundOutcome? previous)
    {
        List<GuardedHandle> order = LockingOrder(previous);
        foreach (GuardedHandle drive in order)
        {
            if (drive.Peek() is { } refusal)
            {
                return new(null, [(drive, refusal)]);
            }
        }

        var locks = new HeldLock?[drives.Length];
        bool complete = false;
        try
        {
            foreach (GuardedHandle drive in order)
            {
                if (drive.TryLock(name, options, out locks[Array.IndexOf(drives, drive)]) is { } refusal)
                {
                    return new(null, [(drive, refusal)]);
                }
            }

            complete = true;
            return new(locks, []);
        }
        finally
        {
            for (int i = 0; !complete && i < locks.Length; i++)
            {
                if (locks[i] is { } held)
                {
                    drives[i].Release(held);
                }
            }
        }
    }

    /// <summary>
    /// One order for everybody lets one of two rivals win. A drive that has to be polled goes
    /// first, so that waiting for it does not lock and unlock the others each time.
    /// </summary>
    private List<GuardedHandle> LockingOrder(RoundOutcome? previous)
    {
        List<GuardedHandle> order = [.. drives];
        order.Sort(static (a, b) => string.CompareOrdinal(a.Handle.Key, b.Handle.Key));
        if (previous?.Refusals is [(var blocker, { Poll: not null })])
        {
            order.Remove(blocker);
            order.Insert(0, blocker);
        }

        return order;
    }
}
