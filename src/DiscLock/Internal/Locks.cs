using DiscLock.Backend;
using DiscLock.Text;

namespace DiscLock.Internal;

/// <summary>What the command may ask of drives and locks beyond the public API.</summary>
internal static class Locks
{
    /// <summary>Each drive once, however it was spelled.</summary>
    public static List<OpticalDrive> Distinct(IEnumerable<OpticalDrive> drives) => OpticalDrives.Distinct(drives);

    /// <summary>Whether the first, which was opened earlier, is the same drive as the second.</summary>
    public static bool IsSame(OpticalDrive earlier, OpticalDrive later) => earlier.Handle.Key == later.Handle.Key || earlier.Handle.Key == later.Handle.FormerKey;

    /// <summary>What no wait can mend, found without touching the drive.</summary>
    public static DriveLockException? Vet(OpticalDrive drive, LockOptions options) => drive.Guarded.Vet(options)?.ToException();

    /// <summary>Whether all that is in the way is that the drive has no disc ready.</summary>
    public static bool AwaitsDisc(DriveLockException obstacle) => obstacle.AwaitsDisc;

    /// <summary>Ends the lock that this process runs under. False if that must wait for other jobs that have joined it, and null if the drive is not locked.</summary>
    /// <exception cref="DriveLockException">The lock is someone else's, or cannot be ended from inside.</exception>
    public static bool? UnlockEnclosing(OpticalDrive drive)
    {
        using RequestSerializer.Scope scope = drive.Guarded.Enter();
        UnlockResult result = drive.Handle.UnlockEnclosing();
        return result switch
        {
            UnlockResult.Unlocked => true,
            UnlockResult.Deferred => false,
            UnlockResult.NotLocked => null,
            UnlockResult.NotOurs => throw Refuse(DriveLockReason.Denied, "only its owner, or a process under it, can unlock it"),
            _ => throw Refuse(DriveLockReason.Unsupported, "that holder takes no unlock request; let its job end"),
        };

        DriveLockException Refuse(DriveLockReason reason, string why) => new(reason, $"{drive.Path} is locked by {Wording.Holder(drive.Handle.Query().Owner, [])}; {why}");
    }

    /// <inheritdoc cref="HeldLock.LeaveUnused"/>
    public static void LeaveUnused(DriveLock held) => held.Held.LeaveUnused();

    /// <summary>Whether this is a share of an enclosing lock.</summary>
    public static bool IsJoined(DriveLock held) => held.Held.IsJoined;
}
