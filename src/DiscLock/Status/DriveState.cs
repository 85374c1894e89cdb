namespace DiscLock;

/// <summary>A drive's state in one word: the first of locked, mounted, open and free that applies.</summary>
public enum DriveState
{
    /// <summary>Nobody in sight uses the drive.</summary>
    Free,

    /// <summary>A process has the drive open.</summary>
    Open,

    /// <summary>The disc is mounted.</summary>
    Mounted,

    /// <summary>The drive is locked.</summary>
    Locked,
}
