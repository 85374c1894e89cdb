using System.Diagnostics;
using DiscLock.Scsi;

namespace DiscLock.Backend;

/// <summary>One acquisition of a lock, as a back end keeps it and a <c>DriveLock</c> shows it.</summary>
internal abstract class HeldLock
{
    public abstract Protection Protection { get; }

    public LockWarnings Warnings { get; init; } = new();

    /// <summary>Whether this is a share of an enclosing lock.</summary>
    public bool IsJoined { get; init; }

    /// <summary>The disc as it was last read, by the attempt or the holder, so that a job can be told without another read.</summary>
    public Disc? Disc { get; set; }

    public abstract SafeFileHandle Handle { get; }

    public abstract CancellationToken Lost { get; }

    public abstract IScsiTarget Target { get; }

    /// <summary>Whether the back end happens to know that the drive was empty at some time under this lock.</summary>
    public virtual bool WasSeenEmpty => false;

    /// <summary>Says that the holder will not use the drive itself, so that it need not be left as the holder may have set it.</summary>
    public virtual void LeaveUnused()
    {
    }

    /// <summary>Starts a process that is let in, with its descendants. See <c>DriveLock.Start</c>.</summary>
    public virtual Process Start(ProcessStartInfo start) => Process.Start(start)!;
}
