using System.Diagnostics;
using DiscLock.Backend;
using DiscLock.Format;
using DiscLock.Text;
using DiscLock.Threading;

namespace DiscLock.Waiting;

/// <summary>One waiter's place in one drive's queue. It sleeps on the waiter before it, so a release wakes only the first.</summary>
internal sealed class QueuePlace(GuardedHandle drive, Needs needs) : IDisposable
{
    private const Needs Conditions = Needs.Disc | Needs.Idle;

    // How long a free drive is kept for a waiter that shows no sign of life, and for one that may be waiting for us.
    private static readonly TimeSpan SilentGrace = TimeSpan.FromSeconds(1), DeadlockGrace = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan ShortestReservation = TimeSpan.FromMinutes(10);

    private Ticket? ticket;
    private IQueueEntry? entry;
    private bool isFirst;
    private long freeSince;
    private TimeSpan reservation;

    public IWaitQueue Queue => field ??= drive.OpenQueue();

    /// <summary>The time on the last ticket that was seen.</summary>
    public long LatestSeen { get; private set; }

    /// <summary>Shows this ticket, in place of any earlier one.</summary>
    public void Show(Ticket shown)
    {
        if (shown != ticket)
        {
            using IQueueEntry? earlier = entry;
            entry = Queue.Join(shown);
            ticket = shown;
        }
    }

    public void ShowAlert(Wakeup wakeup) => entry?.ShowAlert(wakeup);

    public void HideAlert() => entry?.HideAlert();

    /// <summary>Null when it is our turn to try the drive.</summary>
    public Refusal? AwaitTurn()
    {
        List<IWaiter> ahead = isFirst ? [] : ReadAhead();
        if (ahead.Count == 0)
        {
            return null;
        }

        // A waiter for several drives may be waiting for one that we hold.
        bool mayDeadlock = ahead.Exists(waiter => waiter.Ticket.Needs.HasFlag(Needs.OtherDrives) && waiter.Counts) && (GuardedHandle.AnyHoldsLock || Queue.IsInsideLock);
        if (!mayDeadlock && ToSleepOn(ahead) is { } before)
        {
            Refusal behind = Behind(ahead) with { WakeOnChange = before.WakeOnLeave };
            if (before.Ticket.Needs.HasFlag(Needs.OtherDrives))
            {
                return LimitReservation(behind, before.Ticket);
            }

            freeSince = 0;
            return behind;
        }

        if (reservation != TimeSpan.Zero)
        {
            (freeSince, reservation) = (0, TimeSpan.Zero);
        }

        return ahead.FindLast(waiter => waiter.Counts && !waiter.IsStopped) is { } last ? WatchTheDrive(ahead, last, mayDeadlock ? DeadlockGrace : SilentGrace) : null;
    }

    public void Dispose() => entry?.Dispose();

    /// <summary>Those who came first, in order, without those who wait for something that we can do without.</summary>
    private List<IWaiter> ReadAhead()
    {
        List<IWaiter> ahead = Queue.Read();
        ahead.RemoveAll(waiter => ticket is not null && waiter.Ticket.CompareTo(ticket) >= 0);
        ahead.Sort(static (a, b) => a.Ticket.CompareTo(b.Ticket));
        isFirst = ticket is not null && ahead.Count == 0;
        if (ticket is null)
        {
            LatestSeen = ahead.FindLast(waiter => waiter.Counts)?.Ticket.Since ?? 0;
        }

        Needs lacking = Needs.None;
        foreach (IWaiter waiter in ahead)
        {
            if ((waiter.Ticket.Unmet & Conditions) != 0 && waiter.Counts && !waiter.IsStopped)
            {
                lacking |= waiter.Ticket.Unmet & Conditions;
            }
        }

        ahead.RemoveAll(waiter => waiter.Ticket.Unmet.HasFlag(Needs.OtherDrives) || (waiter.Ticket.Needs & lacking & ~needs) != 0);
        return ahead;
    }

    /// <summary>The nearest waiter that can go whenever we can. Failing that the first, since only the first learns what the drive lacks.</summary>
    private IWaiter? ToSleepOn(List<IWaiter> ahead) =>
        ahead.FindLast(waiter => (waiter.Ticket.Needs & Conditions & ~needs) == 0 && waiter.IsAlert && waiter.Counts)
        ?? ahead.Find(waiter => waiter.IsAlert && waiter.Counts);

    /// <summary>
    /// A holder can depend on us in ways that nobody can see, so a free drive is not kept for ever for one who waits for that
    /// holder. It is kept for as long as that waiter has already waited, so that its turn comes however long the jobs are.
    /// </summary>
    private Refusal? LimitReservation(Refusal behind, Ticket first)
    {
        if (drive.Peek() is not null)
        {
            freeSince = 0;
            return behind with { Poll = ShortestReservation };
        }

        if (freeSince == 0 || reservation == TimeSpan.Zero)
        {
            freeSince = Stopwatch.GetTimestamp();
            reservation = TimeSpan.FromTicks(Math.Max(ShortestReservation.Ticks, (DateTimeOffset.UtcNow - first.Time).Ticks));
        }

        TimeSpan left = reservation - Stopwatch.GetElapsedTime(freeSince);
        return left > TimeSpan.Zero ? behind with { Poll = left } : null;
    }

    /// <summary>Where nobody ahead can be relied on, they get a free drive's first moments, and we get the rest.</summary>
    private Refusal? WatchTheDrive(List<IWaiter> ahead, IWaiter last, TimeSpan grace)
    {
        if (drive.Peek() is { } holder)
        {
            // A waiter that has only just come will be alert in a moment.
            freeSince = 0;
            bool isNew = !last.IsAlert && (DateTimeOffset.UtcNow - last.Ticket.Time).Duration() < DeadlockGrace;
            return isNew ? holder with { Poll = Poll } : holder;
        }

        if (freeSince == 0)
        {
            freeSince = Stopwatch.GetTimestamp();
        }

        return Stopwatch.GetElapsedTime(freeSince) < grace ? Behind(ahead) with { Poll = Poll } : null;
    }

    private Refusal Behind(List<IWaiter> ahead) => new(DriveLockReason.Busy, $"{drive.Handle.Path} has earlier waiters")
    {
        Diagnose = () => drive.Peek()?.Diagnosed()
            ?? new(DriveLockReason.Busy, $"{drive.Handle.Path} goes first to an earlier waiter, {Wording.Holder(ahead.Find(waiter => waiter.Counts)?.ToOwner(), [])}"),
    };
}
