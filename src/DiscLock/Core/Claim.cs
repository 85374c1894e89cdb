using DiscLock.Scsi;

namespace DiscLock.Core;

/// <summary>One acquisition of a lock, as a <see cref="DriveLock"/> shows it.</summary>
internal abstract class Claim
{
    public Protection Protection { get; set; } = Protection.DiscLockUsers;

    public List<string> Warnings { get; } = [];

    /// <summary>Whether this is a share of the lock of an enclosing <c>disclock run</c>.</summary>
    public bool IsJoined { get; set; }

    public abstract SafeFileHandle Handle { get; }

    public abstract CancellationToken Lost { get; }

    public abstract IScsiTarget Target { get; }

    /// <summary>What a command must inherit to keep the lock alive without us.</summary>
    public virtual List<SafeFileHandle> Inheritance => [];
}
