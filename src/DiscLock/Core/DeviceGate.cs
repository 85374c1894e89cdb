namespace DiscLock.Core;

/// <summary>
/// Serializes the requests to a device, and delivers what they announce in order but outside the
/// lock, so that a handler may use the drive from any thread.
/// </summary>
internal sealed class DeviceGate
{
    private static readonly DriveChangedEventArgs[] Events = Array.ConvertAll(Enum.GetValues<DriveEventKind>(), kind => new DriveChangedEventArgs(kind));

    private readonly Lock mutex = new();
    private readonly Queue<DriveEventKind> pending = new(8);
    private bool delivering;

    public event Action<DriveChangedEventArgs>? Announced;

    public Scope Enter()
    {
        mutex.Enter();
        return new Scope(this);
    }

    public void Announce(DriveEventKind kind)
    {
        if (Announced is not null)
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
                Announced?.Invoke(Events[(int)kind]);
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

    public readonly ref struct Scope(DeviceGate gate)
    {
        public void Dispose() => gate.Exit();
    }
}
