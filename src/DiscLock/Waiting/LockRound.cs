using DiscLock.Backend;
using DiscLock.Format;

namespace DiscLock.Waiting;

/// <summary>One try, without waiting, at all of some drives or at the first free one.</summary>
internal sealed class LockRound(GuardedHandle[] drives, string name, LockOptions options, bool any)
{
    public QueuePlaces NewPlaces() => new(drives, name, options, any);

    /// <param name="previous">The outcome of the last try.</param>
    /// <param name="places">Null to take whatever is free, whoever waits.</param>
    public RoundOutcome Try(RoundOutcome? previous, QueuePlaces? places) => any || drives.Length == 1 ? TryAny(places) : TryAll(previous, places);

    private Refusal? AwaitTurn(GuardedHandle drive, QueuePlaces? places)
    {
        if (places?.AwaitTurn(drive) is not { } behind)
        {
            return null;
        }

        // Nobody should queue for a refusal that is certain.
        return drive.Vet(options) ?? behind;
    }

    private RoundOutcome TryAny(QueuePlaces? places)
    {
        (GuardedHandle, Refusal)[] refusals = [];
        for (int i = 0; i < drives.Length; i++)
        {
            HeldLock? held = null;
            Refusal? refusal = AwaitTurn(drives[i], places);
            refusal ??= drives[i].TryLock(name, options, out held);
            if (refusal is null)
            {
                var locks = new HeldLock?[drives.Length];
                locks[i] = held;
                return new(locks, []);
            }

            refusals = [.. refusals, (drives[i], refusal)];
        }

        return new(null, refusals);
    }

    private RoundOutcome TryAll(RoundOutcome? previous, QueuePlaces? places)
    {
        List<GuardedHandle> order = LockingOrder(previous);
        (GuardedHandle, Refusal)[] obstacle = [];
        foreach (GuardedHandle drive in order)
        {
            // Each queue is read, so that our ticket comes after everyone's in all of them.
            Refusal? refusal = AwaitTurn(drive, places);
            refusal ??= drive.Peek();
            if (refusal is not null && obstacle.Length == 0)
            {
                obstacle = [(drive, refusal)];
            }
        }

        if (obstacle.Length > 0)
        {
            return new(null, obstacle);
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
    /// One order for everybody lets one of two rivals win. A drive that was refused for
    /// another cause than a holder goes first, so that waiting for it does not lock and unlock the others each time.
    /// </summary>
    private List<GuardedHandle> LockingOrder(RoundOutcome? previous)
    {
        List<GuardedHandle> order = [.. drives];
        order.Sort(static (a, b) => string.CompareOrdinal(a.Handle.Key, b.Handle.Key));
        if (previous?.Refusals is [(var blocker, { Poll: not null } or { Unmet: not Needs.None })])
        {
            order.Remove(blocker);
            order.Insert(0, blocker);
        }

        return order;
    }
}
