using DiscLock.Backend;
using DiscLock.Linux.Native;
using DiscLock.Linux.Records;
using DiscLock.Scsi;

namespace DiscLock.Linux.Drives;

/// <summary>What differs between devices and image files. It has nothing open that the drive would notice.</summary>
internal interface ILinuxDrive : IDisposable
{
    string Path { get; }

    /// <summary>Where its outermost holder publishes.</summary>
    LockNames Names { get; }

    /// <inheritdoc cref="IDriveHandle.FormerKey"/>
    string? FormerKey { get; }

    bool IsPresent { get; }

    bool IsMounted { get; }

    /// <summary>Null where the system does not already know.</summary>
    bool? HasDisc { get; }

    /// <summary>Every node that leads to this drive, with the path to show for it.</summary>
    IReadOnlyList<(NodeId Id, string Path)> Nodes { get; }

    /// <summary>This, or the block device that the same drive has gained since.</summary>
    ILinuxDrive Current();

    /// <summary>Whether a user could lock this drive.</summary>
    bool Admits(uint uid, Func<uint[]> groups);

    /// <summary>Whether the maker of a record could have locked this drive, which is what makes the record count.</summary>
    bool Trusts(PublishedRecord record);

    /// <summary>The outermost holder.</summary>
    PublishedRecord? FindHolder();

    /// <summary>Says at once what no wait can mend: a missing permission, or an option that does not apply.</summary>
    Refusal? Vet(LockOptions options);

    /// <summary>The kernel's part of a lock, not yet taken.</summary>
    /// <param name="options">How to take it.</param>
    /// <param name="warnings">Where to say what it lacks.</param>
    /// <param name="sync">The lock of its owner, under which it makes every change once it has begun.</param>
    IKernelLocks NewLocks(LockOptions options, LockWarnings warnings, Lock sync);

    /// <summary>Opens the drive for reading, and takes nothing.</summary>
    SafeFileHandle OpenPlainly();

    IScsiTarget TargetOf(SafeFileHandle file);

    Refusal MountedRefusal();

    /// <param name="isJoined">Whether a lock that we are inside keeps others away meanwhile.</param>
    Refusal? Unmount(bool isJoined);

    DriveStatus Describe(DriveUsers users, ScanCache scans);

    IEventSource Watch();

    /// <inheritdoc cref="IDriveHandle.SenseDisc"/>
    IDiscSensor? SenseDisc() => null;

    DriveIdentity? Identify() => null;

    /// <summary>Wakes when the drive is unplugged, and at once if it already is.</summary>
    void WakeOnRemoval(PollWakeup wakeup);
}
