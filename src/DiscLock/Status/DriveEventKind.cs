namespace DiscLock;

/// <summary>What can happen to a drive.</summary>
public enum DriveEventKind
{
    /// <summary>It was locked.</summary>
    Locked,

    /// <summary>Its lock ended, by release or by the holder's death.</summary>
    Unlocked,

    /// <summary>The disc left.</summary>
    MediaRemoved,

    /// <summary>A disc arrived.</summary>
    MediaArrived,

    /// <summary>The disc got its first mount.</summary>
    Mounted,

    /// <summary>The disc lost its last mount.</summary>
    Unmounted,

    /// <summary>The drive was plugged in.</summary>
    Added,

    /// <summary>The drive was unplugged.</summary>
    Removed,
}
