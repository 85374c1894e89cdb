namespace DiscLock;

/// <summary>Something that a watch saw happen.</summary>
/// <param name="Path">As <see cref="OpticalDrive.Path"/>.</param>
/// <param name="Kind">What happened.</param>
/// <param name="Owner">The new holder, for <see cref="DriveEventKind.Locked"/>.</param>
public sealed record DriveEvent(string Path, DriveEventKind Kind, LockOwner? Owner = null)
{
    /// <summary>When it was noticed.</summary>
    public DateTimeOffset Time { get; init; } = DateTimeOffset.UtcNow;
}
