using System.Diagnostics;
using DiscLock.Backend;
using DiscLock.Linux.Native;

namespace DiscLock.Linux.Devices;

/// <summary>
/// Lets udev look at a new disc before a lock keeps it out, so that the job finds the disc's label and links.
/// This covers the time until udev has its flock, which is then waited for like any other.
/// </summary>
internal sealed class UdevWait(DeviceDrive drive)
{
    // udev may never come: it may be paused, or have dropped the event. With an empty queue, it gets only the time to hear of one.
    private static readonly TimeSpan WithEvents = TimeSpan.FromSeconds(5), WithoutEvents = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(50);

    private (Patience? Call, string Generation, long Since)? wait;

    /// <summary>Goes on with a wait that <see cref="Check"/> began. It sends the drive nothing.</summary>
    public Refusal? StillRefused(LockOptions options) => IsBegun(options) ? Check(options) : null;

    /// <summary>For a drive that is ready, and has been opened since, so that the kernel has announced its disc.</summary>
    public Refusal? Check(LockOptions options)
    {
        if (!IsBehind() || options.Patience?.HasRunOut == true)
        {
            return null;
        }

        if (!IsBegun(options))
        {
            // udev cannot come while we run under one of its rules, or under a lock.
            if (drive.Flocks.IsAncestors || drive.FindHolder() is not null)
            {
                return null;
            }

            wait = (options.Patience, drive.Device.DiscGeneration, Stopwatch.GetTimestamp());
        }

        return Stopwatch.GetElapsedTime(wait!.Value.Since) < (UdevDatabase.HasPendingEvents ? WithEvents : WithoutEvents)
            ? new(DriveLockReason.Busy, $"{drive.Path} has a new disc that udev has yet to look at", Errno.EAGAIN) { Grace = DeviceFlock.UdevGrace, Poll = Poll }
            : null;
    }

    private bool IsBegun(LockOptions options) => wait is (var call, var generation, _) && call == options.Patience && generation == drive.Device.DiscGeneration;

    private bool IsBehind()
    {
        if (!drive.Device.IsBlock || !UdevDatabase.IsRunning)
        {
            return false;
        }

        // An older udev does not note which disc it describes.
        var noted = new UdevDatabase(drive.Device);
        return noted.HasDisc != true || (noted.DiscSequence is null && UdevDatabase.HasPendingEvents);
    }
}
