namespace DiscLock;

/// <summary>The family that a disc belongs to, whether pressed or recordable.</summary>
public enum DiscMedium
{
    /// <summary>The drive does not say, or it is none of the others. An image file has no medium.</summary>
    Unknown,

    /// <summary>A compact disc.</summary>
    Cd,

    /// <summary>A DVD.</summary>
    Dvd,

    /// <summary>A Blu-ray disc.</summary>
    Bd,
}
