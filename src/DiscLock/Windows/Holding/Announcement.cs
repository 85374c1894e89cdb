using DiscLock.Format;
using DiscLock.Protocol;
using DiscLock.Windows.Native;
using DiscLock.Windows.Queues;
using DiscLock.Windows.Storage;
using DiscLock.Windows.Turns;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Holding;

/// <summary>
/// Decides whether the end of a lock announces the disc as new. Explorer then shows it afresh,
/// but Windows also mounts it and opens AutoPlay, so it is done only for a reason.
/// </summary>
/// <param name="Drive">The drive.</param>
/// <param name="Before">The <see cref="DiscSignature"/> when the lock began. Empty within another lock, whose end decides.</param>
/// <param name="Owed">Set while there is a reason. Waiters keep it alive, so it passes from each holder to the next.</param>
internal sealed record Announcement(CdRom Drive, string Before, SafeFileHandle Owed)
{
    public static Announcement Begin(CdRom drive, SafeFileHandle device, bool isJoined, bool isOwed)
    {
        SafeFileHandle owed = NamedQueue.OpenOwedAnnouncement(TurnNames.Prefix + drive.Name);
        if (isOwed)
        {
            _ = SetEvent(owed);
        }

        return new(drive, isJoined ? "" : DiscSignature.Of(device), owed);
    }

    /// <summary>Asked once, while the lock is still held.</summary>
    public bool IsDue(SafeFileHandle device)
    {
        if (Before.Length == 0 || (!Handles.IsSignalled(Owed) && DiscSignature.Of(device) == Before))
        {
            return false;
        }

        // One who waits for anything more than a free drive may not come for hours.
        bool isAwaited = new NamedQueue(TurnNames.Prefix + Drive.Name).Read().Exists(waiter => waiter.Ticket.Unmet == Needs.None && waiter.IsAlert);
        _ = isAwaited ? SetEvent(Owed) : ResetEvent(Owed);
        return !isAwaited;
    }

    /// <summary>Takes the driver's lock at the end of a turn, unless that would deny another program's burn its next write.</summary>
    public bool TryLockForIt(SafeFileHandle device)
    {
        var volume = new Volume(Drive);
        if (volume.IsMounted != false && volume.IsLocked())
        {
            return false;
        }

        byte[] request = ExclusiveAccess.Request(ExclusiveAccess.LockDevice, ExclusiveAccess.IgnoreVolume, "DiscLock");
        return new Deadline().Control(device, ExclusiveAccess.ControlCode, request, []).IsSuccess;
    }
}
