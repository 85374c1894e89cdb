namespace DiscLock.ClassDriver;

/// <summary>A device as one open handle sees it. The caller of the rules serializes access.</summary>
internal interface IFileObject
{
    /// <summary>False for a request that came without a handle.</summary>
    bool Exists { get; }

    bool HoldsLock { get; }

    bool IsMounted { get; }

    /// <summary>Whether there is a disc, and anyone who would hear of it.</summary>
    bool HasDiscToAnnounce { get; }

    /// <summary>Whether a lock that this handle is no part of stands in its way.</summary>
    bool IsLockedOut { get; }

    /// <summary>Whether anyone holds the lock. If so, writes the name to the zeroed <paramref name="callerName"/>.</summary>
    bool TryGetHolder(Span<byte> callerName);

    /// <summary>Takes the lock in one atomic step, or says why not.</summary>
    Answer Acquire(ReadOnlySpan<byte> callerName, LockOptions options);

    void Release();

    void Announce(DriveEventKind kind);
}
