namespace DiscLock;

/// <summary>A drive could not be found, locked or used.</summary>
/// <param name="reason">The kind of failure.</param>
/// <param name="message">The cause in words.</param>
/// <param name="nativeCode">The system's error number, or 0.</param>
/// <param name="holder">Who has the lock, where known.</param>
public sealed class DriveLockException(DriveLockReason reason, string message, int nativeCode = 0, LockOwner? holder = null) : IOException(message)
{
    /// <summary>The kind of failure.</summary>
    public DriveLockReason Reason { get; } = reason;

    /// <summary>An <c>errno</c> from Linux, a Win32 error from Windows or a <see cref="VirtualDrive"/>, or 0 where there is none.</summary>
    public int NativeCode { get; } = nativeCode;

    /// <summary>Who has the lock, where known.</summary>
    public LockOwner? Holder { get; } = holder;

    /// <summary>Whether a read failed because another disc was put in. Trying it again would read that other disc.</summary>
    public bool IsDiscChange { get; init; }

    internal bool AwaitsDisc { get; init; }
}
