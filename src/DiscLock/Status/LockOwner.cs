namespace DiscLock;

/// <summary>The holder of a lock.</summary>
/// <param name="Name">The caller name. Empty when the holder is in a container that hides it.</param>
/// <param name="Pid">The process that took the lock. Null when it is out of sight, or has ended and left the lock to its command.</param>
/// <param name="User">That process's user. Null for a Windows program that does not use DiscLock.</param>
/// <param name="Since">When the lock was taken, where known.</param>
public sealed record LockOwner(string Name, int? Pid = null, string? User = null, DateTimeOffset? Since = null);
