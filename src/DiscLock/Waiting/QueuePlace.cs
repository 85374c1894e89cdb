using System.Diagnostics;
using DiscLock.Backend;
using DiscLock.Format;
using DiscLock.Text;
using DiscLock.Threading;

namespace DiscLock.Waiting;

/// <summary>One waiter's place in one drive's queue. It sleeps on the waiter before it, so a release wakes only the first.</summary>
internal sealed class QueuePlace(GuardedHandle drive, Needs needs) : IDisposable
{
    // The time of day at our start, and a steady clock from then on, so that setting the clock ends no wait.
    private readonly DateTimeOffset start = DateTimeOffset.UtcNow;
    private readonly long steadyStart = Stopwatch.GetTimestamp();

    private Ticket? ticket;
    private IQueueEntry? entry;
    private bool isFirst;
    private FreeSpell? spell;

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
        List<IWaiter> ahead = isFirst ? [] : QueueRules.Ahead(ReadEarlier(), needs);
        if (ahead.Count == 0)
        {
            spell = null;
            return null;
        }

        Refusal? holder = drive.Peek();
        bool holdsLock = ahead.Exists(QueueRules.WantsOtherDrives) && (GuardedHandle.AnyHoldsLock || Queue.IsInsideLock);
        var us = new Situation(needs, holder is not null, holdsLock, Queue.BlocksDrive);
        Decision decision = QueueRules.Decide(ahead, us, spell, start + Stopwatch.GetElapsedTime(steadyStart));
        spell = decision.Spell;
        if (decision.Step == Step.Try)
        {
            return null;
        }

        Refusal refusal = decision.Step == Step.AwaitRelease ? holder! : Behind(ahead);
        return refusal with
        {
            Poll = decision.Within ?? refusal.Poll,
            WakeOnChange = refusal.WakeOnChange + (decision.SleepOn is { } before ? before.WakeOnLeave : null),
        };
    }

    public void Dispose() => entry?.Dispose();

    private List<IWaiter> ReadEarlier()
    {
        List<IWaiter> earlier = QueueRules.Earlier(Queue.Read(), ticket);
        isFirst = ticket is not null && earlier.Count == 0;
        if (ticket is null)
        {
            LatestSeen = earlier.FindLast(waiter => waiter.Counts)?.Ticket.Since ?? 0;
        }

        return earlier;
    }

    private Refusal Behind(List<IWaiter> ahead) => new(DriveLockReason.Busy, $"{drive.Handle.Path} has earlier waiters")
    {
        Diagnose = () => drive.Peek()?.Diagnosed() ?? new(DriveLockReason.Busy, Explain(ahead)),
    };

    private string Explain(List<IWaiter> ahead)
    {
        Needs lacking = QueueRules.Lacking(ahead);
        string cause = lacking.HasFlag(Needs.Disc) ? "has no disc that is ready, and then " : lacking.HasFlag(Needs.Idle) ? "is open in another program, and then " : "";
        return $"{drive.Handle.Path} {cause}goes first to an earlier waiter, {Wording.Holder(ahead.Find(waiter => waiter.Counts)?.ToOwner(), [])}";
    }
}
