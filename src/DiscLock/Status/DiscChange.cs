namespace DiscLock;

/// <summary>What a <see cref="DiscWatcher"/> knows of the disc that it marked. Each value says more than the one before.</summary>
public enum DiscChange
{
    /// <summary>The disc has stayed in.</summary>
    None,

    /// <summary>The drive has announced a change. The disc may be another, or the same again, as after a reset or a burner's reload.</summary>
    Announced,

    /// <summary>The drive was seen empty.</summary>
    Emptied,
}
