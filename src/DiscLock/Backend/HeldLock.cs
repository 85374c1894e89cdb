using DiscLock.Scsi;

namespace DiscLock.Backend;

/// <summary>One acquisition of a lock, as a back end keeps it and a <c>DriveLock</c> shows it.</summary>
internal abstract class HeldLock
{
    public abstract Protection Protection { get; }

    public LockWarnings Warnings { get; init; } = new();

    /// <summary>Whether this is a share of an enclosing lock.</summary>
    public bool IsJoined { get; init; }

    public abstract SafeFileHandle Handle { get; }

    public abstract CancellationToken Lost { get; }

    public abstract IScsiTarget Target { get; }

    /// <summary>What a command must inherit to keep the lock alive without us.</summary>
    public virtual List<SafeFileHandle> Inheritance => [];
}
