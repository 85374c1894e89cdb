namespace DiscLock;

/// <summary>An announcement of <see cref="VirtualDrive.Changed"/>.</summary>
public sealed class DriveChangedEventArgs : EventArgs
{
    internal DriveChangedEventArgs(DriveEventKind kind) => Kind = kind;

    /// <summary>What happened.</summary>
    public DriveEventKind Kind { get; }
}
