namespace DiscLock.Backend;

/// <summary>One open handle on a back end. Callers enter <see cref="Requests"/> around everything but <see cref="Describe"/> and <see cref="Watch"/>.</summary>
internal interface IDriveHandle : IDisposable
{
    /// <summary>How the drive is shown.</summary>
    string Path { get; }

    /// <summary>Equal for all spellings of one drive. Several drives are locked in this order.</summary>
    string Key { get; }

    /// <summary>The key that the same drive had before its present driver took it, if any.</summary>
    string? FormerKey => null;

    /// <summary>Shared by all handles whose state is shared in memory.</summary>
    RequestSerializer Requests { get; }

    /// <summary>The clock that a test gave the drive in place of the system's, if any.</summary>
    TimeProvider? OwnClock => null;

    /// <summary>The lock that this handle holds.</summary>
    HeldLock? Held { get; }

    IoResult Control(uint code, ReadOnlySpan<byte> input, Span<byte> output);

    IoResult Read(long firstSector, Span<byte> buffer);

    LockState Query();

    /// <summary>The refusal that a DiscLock holder would cause, found without taking anything.</summary>
    Refusal? Peek();

    /// <summary>What no wait can mend, found without touching the drive. <see cref="TryLock"/> says it too.</summary>
    Refusal? Vet(LockOptions options);

    /// <summary>The queue that this process would wait in: the drive's, or that of those who share a lock that it is inside.</summary>
    IWaitQueue OpenQueue();

    /// <summary>One attempt. Null means that <see cref="Held"/> is set.</summary>
    Refusal? TryLock(string name, LockOptions options);

    /// <summary>Releases the lock if this handle holds it. Disposing does so too.</summary>
    void Unlock();

    /// <summary>Ends the lock of another process that this one runs under, as <c>disclock unlock</c> does.</summary>
    UnlockResult UnlockEnclosing();

    DriveStatus Describe(ScanCache scans);

    IEventSource Watch();

    /// <summary>Null where the disc cannot change.</summary>
    IDiscSensor? SenseDisc() => null;

    DriveIdentity? Identify() => null;
}
