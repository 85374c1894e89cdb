using DiscLock.Backend;
using DiscLock.Format;

namespace DiscLock.Waiting;

/// <summary>Whose turn it is: a function of the tickets and the time, which asks no system and no clock. See docs/lock-format.md.</summary>
internal static class QueueRules
{
    /// <summary>How long a free drive is kept for a waiter that shows no sign of life, and for one that may be waiting for us.</summary>
    public static readonly TimeSpan SilentGrace = TimeSpan.FromSeconds(1), DeadlockGrace = TimeSpan.FromSeconds(2);

    /// <summary>How long, at least, a free drive is kept for one who waits for others too.</summary>
    public static readonly TimeSpan ShortestReservation = TimeSpan.FromMinutes(10);

    private const Needs Conditions = Needs.Disc | Needs.Idle;

    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(100);

    /// <summary>Those who came first, in order.</summary>
    /// <param name="queue">Everyone, in any order.</param>
    /// <param name="own">Our ticket, or null while we have none.</param>
    public static List<IWaiter> Earlier(List<IWaiter> queue, Ticket? own)
    {
        List<IWaiter> earlier = queue.FindAll(waiter => own is null || waiter.Ticket.CompareTo(own) < 0);
        earlier.Sort(static (a, b) => a.Ticket.CompareTo(b.Ticket));
        return earlier;
    }

    /// <summary>Those of the <see cref="Earlier"/> whom we may not pass: all but those who wait for something that we can do without.</summary>
    public static List<IWaiter> Ahead(List<IWaiter> earlier, Needs needs)
    {
        Needs waitedFor = Lacking(earlier) & ~needs;
        return earlier.FindAll(waiter => !waiter.Ticket.Unmet.HasFlag(Needs.OtherDrives) && (waiter.Ticket.Needs & waitedFor) == 0);
    }

    /// <summary>What these waiters have found the drive to lack.</summary>
    public static Needs Lacking(List<IWaiter> waiters)
    {
        Needs lacking = Needs.None;
        foreach (IWaiter waiter in waiters)
        {
            if ((waiter.Ticket.Unmet & Conditions) != 0 && waiter.Counts && !waiter.IsStopped)
            {
                lacking |= waiter.Ticket.Unmet & Conditions;
            }
        }

        return lacking;
    }

    public static bool WantsOtherDrives(IWaiter waiter) => waiter.Ticket.Needs.HasFlag(Needs.OtherDrives) && waiter.Counts;

    /// <param name="ahead">From <see cref="Ahead"/>.</param>
    /// <param name="us">What we need, and how we stand.</param>
    /// <param name="kept">From the last decision.</param>
    /// <param name="now">The time.</param>
    public static Decision Decide(List<IWaiter> ahead, Situation us, FreeSpell? kept, DateTimeOffset now)
    {
        if (us.BlocksDrive)
        {
            return new(Step.Try);
        }

        // A waiter for several drives may be waiting for one that we hold.
        bool mayDeadlock = us.HoldsLock && ahead.Exists(WantsOtherDrives);
        if (!mayDeadlock && ToSleepOn(ahead, us.Needs) is { } before)
        {
            return WantsOtherDrives(before) ? Reserve(before, us, kept, now) : new(Step.AwaitWaiter, before);
        }

        return ahead.FindLast(static waiter => waiter.Counts && !waiter.IsStopped) is { } last
            ? WatchTheDrive(last, mayDeadlock ? DeadlockGrace : SilentGrace, us, kept, now)
            : new(Step.Try);
    }

    /// <summary>The nearest waiter that can go whenever we can. Failing that the first, since only the first learns what the drive lacks.</summary>
    private static IWaiter? ToSleepOn(List<IWaiter> ahead, Needs needs) =>
        ahead.FindLast(waiter => (waiter.Ticket.Needs & Conditions & ~needs) == 0 && waiter.IsAlert && waiter.Counts)
        ?? ahead.Find(static waiter => waiter.IsAlert && waiter.Counts);

    /// <summary>
    /// A holder can depend on us in ways that nobody can see, so a free drive is not kept for ever for one who waits for that
    /// holder. It is kept for as long as that waiter has already waited, so that its turn comes however long the jobs are.
    /// </summary>
    private static Decision Reserve(IWaiter before, Situation us, FreeSpell? kept, DateTimeOffset now)
    {
        if (us.IsDriveLocked)
        {
            return new(Step.AwaitRelease, before);
        }

        FreeSpell spell = kept is { IsReservation: true } going ? going : new(now, IsReservation: true);
        TimeSpan waited = spell.Since - before.Ticket.Time;
        TimeSpan left = (waited > ShortestReservation ? waited : ShortestReservation) - (now - spell.Since);
        return left > TimeSpan.Zero ? new(Step.AwaitWaiter, before, left, spell) : new(Step.Try, Spell: spell);
    }

    /// <summary>Where nobody ahead can be relied on, they get a free drive's first moments, and we get the rest.</summary>
    private static Decision WatchTheDrive(IWaiter last, TimeSpan grace, Situation us, FreeSpell? kept, DateTimeOffset now)
    {
        if (us.IsDriveLocked)
        {
            // A waiter that has only just come will be alert in a moment.
            bool isNew = !last.IsAlert && (now - last.Ticket.Time).Duration() < DeadlockGrace;
            return new(Step.AwaitRelease, Within: isNew ? Poll : null);
        }

        FreeSpell spell = kept is { IsReservation: false } going ? going : new(now, IsReservation: false);
        return now - spell.Since < grace ? new(Step.AwaitWaiter, Within: Poll, Spell: spell) : new(Step.Try, Spell: spell);
    }
}
