namespace DiscLock.Backend;

/// <summary>
/// Serializes the requests to a device, and delivers what they announce in order but outside the
/// lock, so that a handler may use the drive from any thread.
/// </summary>
internal sealed class RequestSerializer
{
    private static readonly DriveChangedEventArgs?[] Events = new DriveChangedEventArgs[(int)DriveEventKind.Removed + 1];

    private readonly Lock mutex = new();
    private readonly Queue<DriveEventKind> pending = new(8);
    private bool delivering;

    public event Action<DriveChangedEventArgs>? Announced;

    public bool HasAudience => Announced is not null;

    public Scope Enter()
    {
        mutex.Enter();
        return new Scope(this);
    }

    public void Announce(DriveEventKind kind)
    {
        if (HasAudience)
        {
            pending.Enqueue(kind);
        }
    }

    private void Exit()
    {
        bool ourTurn = pending.Count > 0 && !delivering;
        delivering |= ourTurn;
        mutex.Exit();
        if (!ourTurn)
        {
            return;
        }

        try
        {
            while (Next() is { } kind)
            {
                Announced?.Invoke(Events[(int)kind] ??= new(kind));
            }
        }
        catch
        {
            lock (mutex)
            {
                delivering = false;
            }

            throw;
        }
    }

    private DriveEventKind? Next()
    {
        lock (mutex)
        {
            delivering = pending.TryDequeue(out DriveEventKind kind);
            return delivering ? kind : null;
        }
    }

    public readonly ref struct Scope(RequestSerializer gate)
    {
        public void Dispose() => gate.Exit();
    }
}
