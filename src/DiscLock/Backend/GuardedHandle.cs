namespace DiscLock.Backend;

/// <summary>Makes a back end's handle safe for any thread, and refuses its use once it is closed.</summary>
internal sealed class GuardedHandle(IDriveHandle handle) : IDisposable
{
    private const string PublicName = "OpticalDrive";

    private static int holding;

    private readonly CancellationTokenSource closed = new();
    private bool isCounted;

    /// <summary>Whether this process holds a lock on any drive.</summary>
    public static bool AnyHoldsLock => Volatile.Read(ref holding) > 0;

    public IDriveHandle Handle => handle;

    public CancellationToken Closed => closed.Token;

    public RequestSerializer.Scope Enter()
    {
        RequestSerializer.Scope scope = handle.Requests.Enter();
        if (closed.IsCancellationRequested)
        {
            scope.Dispose();
            throw new ObjectDisposedException(PublicName);
        }

        return scope;
    }

    public Refusal? Peek()
    {
        using RequestSerializer.Scope scope = Enter();
        return handle.Peek();
    }

    public Refusal? Vet(LockOptions options)
    {
        using RequestSerializer.Scope scope = Enter();
        return handle.Vet(options);
    }

    public IWaitQueue OpenQueue()
    {
        using RequestSerializer.Scope scope = Enter();
        return handle.OpenQueue();
    }

    /// <summary>One attempt. Either the result or <paramref name="held"/> is null.</summary>
    public Refusal? TryLock(string name, LockOptions options, out HeldLock? held)
    {
        held = null;
        try
        {
            using RequestSerializer.Scope scope = Enter();
            try
            {
                Refusal? refusal = handle.TryLock(name, options);
                held = refusal is null ? handle.Held : null;
                Count(isCounted || held is not null);
                return refusal;
            }
            catch (DriveLockException failure)
            {
                return new Refusal(failure.Reason, failure.Message, failure.NativeCode, failure.Holder);
            }
        }
        catch when (held is not null)
        {
            // An event handler threw. The caller never gets the lock, so it must not stay.
            Release(held);
            throw;
        }
    }

    public void Release(HeldLock held)
    {
        using RequestSerializer.Scope scope = handle.Requests.Enter();

        // The handle may have unlocked and locked again by raw request. That lock is not this one.
        if (handle.Held == held)
        {
            handle.Unlock();
            Count(false);
        }
    }

    public void Dispose()
    {
        using RequestSerializer.Scope scope = handle.Requests.Enter();
        if (!closed.IsCancellationRequested)
        {
            closed.Cancel();
            handle.Dispose();
            Count(false);
        }
    }

    private void Count(bool holds)
    {
        if (holds != isCounted)
        {
            isCounted = holds;
            Interlocked.Add(ref holding, holds ? 1 : -1);
        }
    }
}
