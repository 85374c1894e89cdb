using DiscLock.Backend;
using DiscLock.Linux.Records;
using DiscLock.Scsi;

namespace DiscLock.Linux.Drives;

/// <summary>The descriptors by which the kernel keeps others off a drive. It ends their locks when their last copies close.</summary>
/// <remarks>Disposing ends the locks also for other copies of the descriptors, where the kernel allows that.</remarks>
internal interface IKernelLocks : IDisposable
{
    /// <summary>The open device or image, for the holder's own use.</summary>
    SafeFileHandle File { get; }

    IScsiTarget Target { get; }

    Protection Protection { get; }

    /// <summary>Every descriptor that keeps someone out just now.</summary>
    List<SafeFileHandle> Descriptors { get; }

    /// <summary>Called when a descriptor has been given up or taken, so that a guard's copies can follow.</summary>
    Action? Changed { get; set; }

    /// <summary>Opens the drive and takes the locks, before anything is published.</summary>
    /// <param name="enclosing">The lock that we share, if any.</param>
    Refusal? Take(PublishedRecord? enclosing);

    /// <summary>Ties the locks to our record, before we look for rivals. False if a rival was quicker.</summary>
    bool Mark(SafeFileHandle record);

    /// <summary>Says, once our record is up, whether a rival got as far.</summary>
    /// <param name="others">Every other name that is published.</param>
    bool HasRival(List<SocketName> others);

    /// <summary>Called once the lock is ours.</summary>
    /// <param name="isOfJob">Whether a process runs under it. Null if it is only for its holder.</param>
    void Begin(Predicate<int>? isOfJob);

    /// <summary>Starts to watch for the drive's removal, which cancels the token.</summary>
    CancellationToken WatchForLoss();
}
