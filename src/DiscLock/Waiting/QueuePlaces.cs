using DiscLock.Backend;
using DiscLock.Format;
using DiscLock.Threading;

namespace DiscLock.Waiting;

/// <summary>One waiter's places in the queues of all the drives that it wants.</summary>
internal sealed class QueuePlaces : IDisposable
{
    private static readonly Lock Numbering = new();
    private static long lastIssued;

    private readonly GuardedHandle[] drives;
    private readonly QueuePlace[] places;
    private readonly string name;
    private readonly Needs needs;
    private Ticket? ticket;

    public QueuePlaces(GuardedHandle[] drives, string name, LockOptions options, bool any)
    {
        this.drives = drives;
        this.name = name;
        needs = (options.WithDisc ? Needs.Disc : 0) | (options.Idle || options.Enforce ? Needs.Idle : 0) | (drives.Length > 1 && !any ? Needs.OtherDrives : 0);
        places = Array.ConvertAll(drives, drive => new QueuePlace(drive, needs));
    }

    /// <summary>Null when it is our turn to try this drive.</summary>
    public Refusal? AwaitTurn(GuardedHandle drive) => places[Array.IndexOf(drives, drive)].AwaitTurn();

    /// <summary>Joins every queue, or says in each what the last round lacked.</summary>
    public void Show(RoundOutcome outcome)
    {
        ticket ??= Issue();
        for (int i = 0; i < places.Length; i++)
        {
            places[i].Show(ticket with { Unmet = UnmetAt(drives[i], outcome) });
        }
    }

    public void ShowAlert(Wakeup wakeup) => Array.ForEach(places, place => place.ShowAlert(wakeup));

    public void WaitWhileStopped() => places[0].Queue.WaitWhileStopped(pause: () => Array.ForEach(places, place => place.HideAlert()));

    public void Dispose() => Array.ForEach(places, place => place.Dispose());

    private Needs UnmetAt(GuardedHandle drive, RoundOutcome outcome)
    {
        foreach ((GuardedHandle refused, Refusal refusal) in outcome.Refusals)
        {
            if (needs.HasFlag(Needs.OtherDrives))
            {
                // While one drive lacks a disc, we have no use for any of them.
                return refusal.Unmet == Needs.None ? Needs.None : Needs.OtherDrives;
            }

            if (refused == drive)
            {
                return refusal.Reason == DriveLockReason.Busy ? refusal.Unmet : Needs.OtherDrives;
            }
        }

        return Needs.None;
    }

    private Ticket Issue()
    {
        // The clock can be set back, and two waiters can come in one millisecond.
        long since = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();
        foreach (QueuePlace place in places)
        {
            since = Math.Max(since, place.LatestSeen + 1);
        }

        lock (Numbering)
        {
            since = Math.Min(Math.Max(since, lastIssued + 1), Stamp.Latest);
            lastIssued = since;
        }

        return new Ticket(name, places[0].Queue.Pid, places[0].Queue.StartTag, since, needs);
    }
}
