namespace DiscLock.Format;

/// <summary>What a waiter needs beyond a drive that nobody has locked. These values are published in tickets.</summary>
[Flags]
internal enum Needs
{
    None = 0,

    /// <summary>A disc that is ready to be read.</summary>
    Disc = 1,

    /// <summary>That nobody has the drive open.</summary>
    Idle = 2,

    /// <summary>Other drives at the same time.</summary>
    OtherDrives = 4,

    /// <summary>Only ever unmet: a disc of another kind. To the queue that is the same, since the waiter has no use for this drive just now.</summary>
    OtherDisc = OtherDrives,
}
