using DiscLock.Backend;
using DiscLock.Linux.Records;

namespace DiscLock.Linux.Drives;

/// <summary>The descriptors by which the kernel keeps others off a drive. It ends their locks when their last copies close.</summary>
internal interface IKernelLocks
{
    /// <summary>The open device or image, once taken.</summary>
    SafeFileHandle File { get; }

    Protection Protection { get; }

    CancellationToken Lost { get; }

    /// <summary>What a command must inherit to keep the locks alive without us.</summary>
    List<SafeFileHandle> Descriptors { get; }

    /// <summary>Opens the drive and takes the locks, before anything is published.</summary>
    Refusal? Take();

    /// <summary>The same, inside a lock that we share.</summary>
    Refusal? Join(PublishedRecord enclosing);

    /// <summary>Says, once our record is up, whether a rival got as far.</summary>
    /// <param name="record">Our record's socket.</param>
    /// <param name="others">Every other name that is published.</param>
    bool HasRival(SafeFileHandle record, List<Listener> others);

    /// <param name="revoke">Whether the locks end for every copy of the descriptors, and not only with the last.</param>
    void Release(bool revoke);
}
