using DiscLock.Backend;
using DiscLock.Threading;

namespace DiscLock.Waiting;

/// <summary>Locks all of some drives, or the first free one, and waits its turn for as long as asked. No drive is held while it waits.</summary>
/// <param name="round">One try at the drives.</param>
/// <param name="options">Has the callback for a wait.</param>
/// <param name="platform">Makes the sleeps.</param>
internal sealed class Acquisition(LockRound round, LockOptions options, Platform platform)
{
    /// <summary>The last round's outcome: the locks, or what was in the way when the time ran out.</summary>
    public RoundOutcome Run(Patience patience)
    {
        CancellationToken cancellation = patience.Cancellation;
        Backoff backoff = default;
        RoundOutcome? outcome = null;
        bool told = false;
        using QueuePlaces? places = patience.Waits ? round.NewPlaces() : null;
        while (true)
        {
            cancellation.ThrowIfCancellationRequested();
            long roundStart = patience.Time.GetTimestamp();
            outcome = round.Try(outcome, places);
            if (outcome.Locks is not null)
            {
                return outcome;
            }

            Refusal refusal = outcome.MostHopeful();
            if (refusal.Reason == DriveLockReason.Busy)
            {
                places?.Show(outcome);
            }

            if (backoff.IsWithinGrace(refusal))
            {
                Sleep(outcome, places, backoff.NextLook(refusal), patience, roundStart);
                continue;
            }

            if (refusal.Reason != DriveLockReason.Busy || patience.Left <= TimeSpan.Zero)
            {
                return outcome;
            }

            if (!told)
            {
                told = true;
                outcome = outcome.Diagnosed();
                if (outcome.MostHopeful().Reason != DriveLockReason.Busy)
                {
                    return outcome;
                }

                options.Waiting?.Invoke(outcome.ToException());
            }

            if (refusal.Grace == TimeSpan.Zero)
            {
                backoff = default;
            }

            Sleep(outcome, places, patience.Left, patience, roundStart);
        }
    }

    private void Sleep(RoundOutcome outcome, QueuePlaces? places, TimeSpan? atMost, Patience patience, long roundStart)
    {
        using Wakeup wakeup = platform.CreateWakeup();
        wakeup.On(patience.Cancellation);
        wakeup.Within(atMost ?? TimeSpan.MaxValue);
        foreach ((GuardedHandle drive, Refusal refusal) in outcome.Refusals)
        {
            wakeup.On(drive.Closed);
            wakeup.Within(refusal.Poll ?? TimeSpan.MaxValue);
            refusal.WakeOnChange?.Invoke(wakeup);
        }

        places?.ShowAlert(wakeup);
        wakeup.AlsoBy(patience.Time, roundStart);
        wakeup.Wait();
        places?.WaitWhileStopped();
    }
}
