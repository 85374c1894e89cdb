namespace DiscLock;

/// <summary>The kind of a <see cref="DriveLockException"/>.</summary>
public enum DriveLockReason
{
    /// <summary>Someone else has the drive. Waiting can help.</summary>
    Busy,

    /// <summary>A file system on the disc is mounted.</summary>
    Mounted,

    /// <summary>The caller lacks a permission.</summary>
    Denied,

    /// <summary>There is no such drive, or it was unplugged.</summary>
    Absent,

    /// <summary>This system or drive cannot do what was asked.</summary>
    Unsupported,

    /// <summary>The drive or the system reported an error.</summary>
    IoError,

    /// <summary>The drive is empty. An empty drive can be locked, but not read.</summary>
    NoDisc,
}
