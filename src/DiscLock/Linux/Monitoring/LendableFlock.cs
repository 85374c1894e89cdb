using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Monitoring;

/// <summary>The exclusive <c>flock</c> on a node. It is lent only where the job could not go on otherwise.</summary>
internal sealed class LendableFlock(SafeFileHandle file, NodeId node) : ILendable
{
    public SafeFileHandle File => file;

    public NodeId Node => node;

    public bool IsLent { get; set; }

    /// <summary>Whether lending it means sharing it, which lets udev in and nobody else.</summary>
    public bool StaysShared { get; set; }

    public void Lend()
    {
        flock(file, StaysShared ? LOCK_SH | LOCK_NB : LOCK_UN);
        IsLent = true;
    }

    public bool TryTakeBack()
    {
        IsLent = flock(file, LOCK_EX | LOCK_NB) != 0;
        if (IsLent && StaysShared)
        {
            // A conversion that fails has dropped the old lock.
            flock(file, LOCK_SH | LOCK_NB);
        }

        return !IsLent;
    }
}
