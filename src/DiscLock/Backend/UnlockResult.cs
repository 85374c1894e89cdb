namespace DiscLock.Backend;

/// <summary>How a request to end an enclosing lock went.</summary>
internal enum UnlockResult
{
    Unlocked,

    /// <summary>It ends as soon as the other jobs that have joined it do.</summary>
    Deferred,

    NotLocked,

    /// <summary>This process does not run under the lock.</summary>
    NotOurs,

    /// <summary>This process runs under the lock, but its holder takes no such request.</summary>
    Unsupported,
}
