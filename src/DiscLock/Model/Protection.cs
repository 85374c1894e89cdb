namespace DiscLock;

/// <summary>What a lock keeps away from the drive.</summary>
[Flags]
public enum Protection
{
    // These values are published in lock records: see docs/lock-format.md.

    /// <summary>Nothing.</summary>
    None = 0,

    /// <summary>Other users of DiscLock.</summary>
    DiscLockUsers = 1,

    /// <summary>udev's rules, and other programs that honour <c>flock</c> on the device.</summary>
    UdevProbes = 2,

    /// <summary>New mounts.</summary>
    Mounts = 4,

    /// <summary>Programs that claim the device exclusively.</summary>
    ExclusiveOpens = 8,

    /// <summary>Linux: programs that claim the drive's <c>sg</c> node exclusively.</summary>
    GenericExclusiveOpens = 16,

    /// <summary>The system's own polling for a change of disc.</summary>
    MediaPolling = 32,

    /// <summary>Everyone else: Linux refuses each new open, and Windows all I/O.</summary>
    AllAccess = 64,
}
