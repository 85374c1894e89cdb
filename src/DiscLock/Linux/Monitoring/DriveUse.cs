using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Monitoring;

/// <summary>Follows a locked device's opens, closes and mounts, and passes them on. The caller serializes access.</summary>
internal sealed class DriveUse(ILinuxDrive drive, IMonitored locks, Loans loans) : IDisposable
{
    private readonly LastClose? lastClose = locks.NewLastClose();
    private bool isMounted, mayBeMounted, beganLate;

    /// <summary>Null, with <see cref="Errno.Last"/> after construction, where the kernel refuses inotify.</summary>
    public OpenEvents? Events { get; } = OpenEvents.Watch(locks.WatchedPaths);

    /// <summary>Whether anyone is known to have the drive open.</summary>
    public bool IsOpen => Events?.Balance > 0;

    public bool MayBeOpen => IsOpen || beganLate || Events is null;

    /// <summary>For opens and closes that came before we began to watch.</summary>
    public void AssumeUse()
    {
        beganLate = true;
        lastClose?.Closed(wasWritable: true);
    }

    /// <summary>A mount can come and go before we hear of it.</summary>
    public void ExpectMount() => mayBeMounted = true;

    /// <summary>Acts on everything so far. Returns whether a use of the drive may have ended.</summary>
    /// <param name="mountsChanged">Whether the mount table is known to have changed.</param>
    public bool Update(bool mountsChanged)
    {
        bool wasUnmounted = (mountsChanged || mayBeMounted) && UpdateMounts();
        uint kinds = Events?.Drain() ?? 0;
        if ((kinds & IN_OPEN) != 0)
        {
            locks.Door?.NoteOpen();
            loans.NoteOpen();
        }

        // While the disc is mounted or being mounted, no close is the last.
        bool wasClosed = (kinds & (IN_CLOSE_WRITE | IN_CLOSE_NOWRITE)) != 0;
        if (wasClosed && !mayBeMounted)
        {
            lastClose?.Closed(wasWritable: (kinds & IN_CLOSE_WRITE) != 0);
        }

        if (wasClosed || mountsChanged)
        {
            loans.Hurry();
        }

        return wasClosed || wasUnmounted;
    }

    /// <summary>Returns when to be called again.</summary>
    public TimeSpan FreeDoor()
    {
        // Whoever has a claim of ours uses the drive, or is about to, as a mount that has not yet shown up.
        if (lastClose is null || locks.Claims.Exists(claim => claim.IsLent))
        {
            return TimeSpan.MaxValue;
        }

        // Without a claim there is no filter, so the job may use sudo.
        return lastClose.FreeDoor(mayHaveHiddenUser: IsOpen && locks.Claims.Count == 0);
    }

    public void Dispose() => Events?.Dispose();

    /// <summary>A mount opens and closes the device unseen by inotify. Returns whether one may have ended.</summary>
    private bool UpdateMounts()
    {
        // In this order, a mount that succeeds is seen as under way or as done.
        bool isMounting = mayBeMounted && loans.HasCallUnderWay();
        bool wasMounted = isMounted;
        isMounted = drive.IsMounted;
        if (wasMounted != isMounted)
        {
            loans.NoteMountOrUnmount();
        }

        bool hasEnded = mayBeMounted && !isMounted && !isMounting;
        if (hasEnded)
        {
            locks.Door?.NoteOpen();
            lastClose?.Closed(wasWritable: false);
        }

        mayBeMounted = isMounted || isMounting;
        return hasEnded || wasMounted != isMounted;
    }
}
