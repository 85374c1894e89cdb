using System.Diagnostics;

namespace DiscLock.Core;

/// <summary>Locks all of some drives, or the first free one, and waits as long as asked. Nothing is held while it waits.</summary>
internal sealed class Acquisition
{
    private readonly List<OpticalDrive> drives;
    private readonly string name;
    private readonly LockOptions options;
    private readonly bool any;
    private readonly List<(OpticalDrive Drive, Refusal Refusal)> refused = [];

    public Acquisition(IEnumerable<OpticalDrive> drives, string name, LockOptions? options, bool any = false)
    {
        ArgumentNullException.ThrowIfNull(drives);
        CallerName.Require(name);
        this.drives = OpticalDrives.Distinct(drives);
        this.name = name;
        this.options = options ?? LockOptions.Default;
        this.any = any;
        if (this.drives.Count == 0)
        {
            throw new ArgumentException("No drive was given.", nameof(drives));
        }

        if (this.options.Unmount && this.options.IgnoreMount)
        {
            throw new ArgumentException("Unmount and IgnoreMount exclude each other.", nameof(options));
        }
    }

    /// <summary>The locks in the order given, or null with the reason in <paramref name="refusal"/>.</summary>
    public List<DriveLock>? TryRun(TimeSpan? timeout, CancellationToken cancellation, out Refusal? refusal)
    {
        long start = Stopwatch.GetTimestamp();
        Patience patience = default;
        bool told = false;
        while (true)
        {
            cancellation.ThrowIfCancellationRequested();
            if ((any ? TryAny() : TryAll()) is { } locks)
            {
                refusal = null;
                return locks;
            }

            refusal = MostHopeful();
            bool passing = patience.Lasts(refusal);
            if (!passing && (refusal.Reason != DriveLockReason.Busy || timeout <= Stopwatch.GetElapsedTime(start)))
            {
                return null;
            }

            if (!passing && !told)
            {
                told = true;
                Refusal story = Diagnosed();
                if (story.Reason != DriveLockReason.Busy)
                {
                    return null;
                }

                options.Waiting?.Invoke(story.ToException());
            }

            if (refusal.Grace == TimeSpan.Zero)
            {
                patience = default;
            }

            Sleep(passing ? patience.NextLook(refusal) : timeout - Stopwatch.GetElapsedTime(start), cancellation);
        }
    }

    public List<DriveLock> Run(TimeSpan? timeout, CancellationToken cancellation) =>
        TryRun(timeout, cancellation, out _) ?? throw Diagnosed().ToException();

    public Task<T> RunAsync<T>(Func<List<DriveLock>, T> result, CancellationToken cancellation) =>
        OwnThread.RunAsync(() => result(Run(options.Timeout, cancellation)), cancellation);

    /// <summary>The full story of the last round's refusals.</summary>
    public Refusal Diagnosed()
    {
        for (int i = 0; i < refused.Count; i++)
        {
            refused[i] = (refused[i].Drive, refused[i].Refusal.Diagnosed());
        }

        return MostHopeful() with { Message = string.Join("; ", refused.ConvertAll(r => r.Refusal.Message)) };
    }

    private Refusal MostHopeful()
    {
        Refusal best = refused[0].Refusal;
        foreach ((_, Refusal refusal) in refused)
        {
            if (refusal.Reason == DriveLockReason.Busy && (best.Reason != DriveLockReason.Busy || refusal.Grace > best.Grace))
            {
                best = refusal;
            }
        }

        return best;
    }

    private void Sleep(TimeSpan? atMost, CancellationToken cancellation)
    {
        using Wakeup wakeup = Platform.Current.CreateWakeup();
        wakeup.On(cancellation);
        wakeup.Within(atMost ?? TimeSpan.MaxValue);
        foreach ((OpticalDrive drive, Refusal refusal) in refused)
        {
            wakeup.On(drive.Closed);
            wakeup.Within(refusal.Poll ?? TimeSpan.MaxValue);
            refusal.WakeOnChange?.Invoke(wakeup);
        }

        wakeup.Wait();
    }

    private List<DriveLock>? TryAny()
    {
        refused.Clear();
        foreach (OpticalDrive drive in drives)
        {
            if (Attempt(drive) is { } held)
            {
                return [held];
            }
        }

        return null;
    }

    private List<DriveLock>? TryAll()
    {
        // One order for everybody lets one of two rivals win. A drive that has to be polled goes
        // first, so that waiting for it does not lock and unlock the others each time.
        List<OpticalDrive> order = [.. drives];
        order.Sort(static (a, b) => string.CompareOrdinal(a.Handle.Key, b.Handle.Key));
        if (refused is [(var blocker, { Poll: not null })] && order.Remove(blocker))
        {
            order.Insert(0, blocker);
        }

        refused.Clear();
        foreach (OpticalDrive drive in order.Count > 1 ? order : [])
        {
            if (drive.Peek() is { } refusal)
            {
                refused.Add((drive, refusal));
                return null;
            }
        }

        DriveLock?[] locks = new DriveLock?[drives.Count];
        bool complete = false;
        try
        {
            complete = order.TrueForAll(drive => (locks[drives.IndexOf(drive)] = Attempt(drive)) is not null);
            return complete ? new List<DriveLock>(locks!) : null;
        }
        finally
        {
            foreach (DriveLock? held in complete ? [] : locks)
            {
                held?.Dispose();
            }
        }
    }

    private DriveLock? Attempt(OpticalDrive drive)
    {
        DriveLock? held = drive.Attempt(name, options, out Refusal? refusal);
        if (refusal is not null)
        {
            refused.Add((drive, refusal));
        }

        return held;
    }
}
