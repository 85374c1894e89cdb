namespace DiscLock;

/// <summary>What is on a disc.</summary>
public enum DiscKind
{
    /// <summary>A CD with any audio track.</summary>
    Audio,

    /// <summary>Data alone, which includes video, and every image file.</summary>
    Data,

    /// <summary>Nothing yet: a disc that can be burned.</summary>
    Blank,

    /// <summary>The drive has a disc that it cannot recognise.</summary>
    Unreadable,
}
