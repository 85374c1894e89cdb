namespace DiscLock;

/// <summary>The answer to a query.</summary>
/// <param name="Owner">Who holds the lock, or null.</param>
public readonly record struct LockState(LockOwner? Owner)
{
    /// <summary>Whether anyone holds the lock.</summary>
    public bool IsLocked => Owner is not null;

    /// <summary>The holder's name, or null when the drive is not locked.</summary>
    public string? CallerName => Owner?.Name;
}
