namespace DiscLock;

/// <summary>The holder of a lock, or someone who waits for it.</summary>
/// <param name="Name">The caller name. Empty when the holder is in a container that hides it.</param>
/// <param name="Pid">The process that took the lock. Null when it is out of sight, or has ended and left the lock to its command.</param>
/// <param name="User">That process's user. Null for a Windows program that does not use DiscLock.</param>
/// <param name="Since">When the lock was taken or the wait began, where known.</param>
public sealed record LockOwner(string Name, int? Pid = null, string? User = null, DateTimeOffset? Since = null)
{
    /// <summary>Whether that process, or its command, is known to be stopped, as by Ctrl-Z.</summary>
    public bool IsStopped { get; init; }
}
