using DiscLock.Linux.Native;

namespace DiscLock.Linux.Monitoring;

/// <summary>The kernel's locks on a device, as a <see cref="DeviceMonitor"/> and a job's calls use them.</summary>
internal interface IMonitored
{
    DeviceMonitor Monitor { get; }

    /// <summary>False inside a lock that has the claims, whose own monitor does everything.</summary>
    bool NeedsMonitor { get; }

    /// <summary>Whether a process runs under the lock. Null for a lock that has no job of its own.</summary>
    Predicate<int>? IsOfJob { get; }

    List<Claim> Claims { get; }

    /// <summary>Empty inside another lock, which has them.</summary>
    List<LendableFlock> Flocks { get; }

    Door? Door { get; }

    /// <summary>The nodes whose opens and closes matter.</summary>
    List<string> WatchedPaths { get; }

    /// <summary>Whether a claim of ours makes the kernel refuse an exclusive open or a mount of this node.</summary>
    bool Blocks(Claim claim, NodeId node);

    /// <summary>Whether the lock has a <c>flock</c> on this node, itself or through the lock that it is inside.</summary>
    bool IsFlocked(NodeId node);

    /// <summary>Null for a drive without a block node.</summary>
    LastClose? NewLastClose();

    /// <summary>Takes the kernel's claims for a job under an advisory lock, until the result is called. Null, with a warning, if someone else has them.</summary>
    Action? ClaimForJob();

    /// <summary>Says that a descriptor has been given up or taken.</summary>
    void NoteChange();
}
