using System.Diagnostics;
using DiscLock.Backend;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using DiscLock.Text;

namespace DiscLock.Linux.Devices;

/// <summary>
/// Keeps a caller's time when an optical drive does not answer. Even an open sends the drive commands, which queue behind a
/// slow one, and no signal ends that wait. So we stay out of a drive that is seen to be stalled, and can walk away from one that stalls on us.
/// </summary>
internal sealed class Stalls(DeviceDrive drive)
{
    /// <summary>A command that takes longer is a stall.</summary>
    private static readonly TimeSpan Slow = TimeSpan.FromSeconds(1);

    // Our own command may be what makes a resting disc spin up.
    private static readonly TimeSpan SpinUp = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan FirstLook = TimeSpan.FromMilliseconds(100), FirstLookPoll = TimeSpan.FromMilliseconds(1), Poll = TimeSpan.FromMilliseconds(200);

    private (string? Completed, long Since)? outstanding;
    private (DetachedAttempt Attempt, Refusal Refusal)? left;

    private bool HasCommand => drive.Device.Attribute("device/device_busy") is not (null or "0");

    private string? Completed => drive.Device.Attribute("device/iodone_cnt");

    /// <summary>Refuses while an attempt that we walked away from is still in the drive.</summary>
    public Refusal? StillRefused() => left is ({ HasEnded: false }, var refusal) ? refusal : null;

    /// <summary>Runs a step that uses the drive.</summary>
    /// <param name="options">Has the caller's <see cref="Patience"/>.</param>
    /// <param name="step">Leaves nothing behind unless it succeeds, which it says by null.</param>
    /// <param name="undo">Takes back a success that came too late.</param>
    public Refusal? Run(LockOptions options, Func<Refusal?> step, Action? undo = null)
    {
        if (!drive.Device.IsOptical || options.Patience is not { } patience)
        {
            return step();
        }

        if ((StillRefused() ?? RefuseIfStalled(patience)) is { } stalled)
        {
            return stalled;
        }

        if (patience.IsEndless)
        {
            return step();
        }

        // A drive that is always slow gets the time that it has shown it needs.
        TimeSpan limit = Slow + (2 * (left?.Attempt.Duration ?? TimeSpan.Zero));
        left = null;
        var attempt = new DetachedAttempt(step, undo);

        // The sg driver's sleep is like any other, so there only the drive can tell.
        if (attempt.Wait(silence => silence >= limit || (silence >= Slow && patience.Left <= TimeSpan.Zero), () => !drive.Device.IsBlock && HasCommand, patience.Cancellation))
        {
            return attempt.Result;
        }

        TimeSpan grace = patience.Waits && patience.Left < SpinUp ? TimeSpan.Zero : SpinUp;
        left = (attempt, Unanswered(grace));
        patience.Cancellation.ThrowIfCancellationRequested();
        return left.Value.Refusal;
    }

    /// <summary>Asks sysfs, which sends the drive nothing.</summary>
    private Refusal? RefuseIfStalled(Patience patience)
    {
        if (!drive.Device.IsBlock || !HasCommand)
        {
            outstanding = null;
            return null;
        }

        if (outstanding is not (var completed, var since) || (Completed != completed && Stopwatch.GetElapsedTime(since) > Slow))
        {
            (completed, since) = (Completed, Stopwatch.GetTimestamp());
            outstanding = (completed, since);
        }

        // Most commands are over in a moment, and must not make a caller choose another drive.
        for (; HasCommand && Completed == completed; Files.Poll([], FirstLookPoll))
        {
            if (Stopwatch.GetElapsedTime(since) > FirstLook)
            {
                // udev's reads are waited out like the rest of its work, but not past a time that the caller has set.
                return (patience.HasRunOut ? null : drive.Flocks.RefuseIfProbed()) ?? Unanswered(grace: Slow);
            }
        }

        outstanding = null;
        return null;
    }

    private Refusal Unanswered(TimeSpan grace)
    {
        var refusal = new Refusal(DriveLockReason.Busy, $"{drive.Path} does not answer: it is busy with a slow command", Errno.EBUSY) { Grace = grace, Poll = Poll };
        return refusal with
        {
            Diagnose = () => new DriveUsers(drive).Openers is { Count: > 0 } openers ? refusal with { Message = $"{refusal.Message}; it is open in {Wording.Processes(openers)}" } : refusal,
        };
    }
}
