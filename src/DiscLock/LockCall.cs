using DiscLock.Backend;
using DiscLock.Threading;
using DiscLock.Waiting;

namespace DiscLock;

/// <summary>One call of a locking method: checks its arguments, and turns the outcome into locks or an exception.</summary>
internal sealed class LockCall
{
    private readonly List<OpticalDrive> drives;
    private readonly string name;
    private readonly LockOptions options;
    private readonly bool any;

    public LockCall(IEnumerable<OpticalDrive> drives, string name, LockOptions? options, bool any = false)
    {
        ArgumentNullException.ThrowIfNull(drives);
        CallerName.Require(name);
        this.drives = OpticalDrives.Distinct(drives);
        this.name = name;
        this.any = any;
        this.options = options ?? LockOptions.Default;
        if (this.drives.Count == 0)
        {
            throw new ArgumentException("No drive was given.", nameof(drives));
        }

        if (this.options.Unmount && this.options.IgnoreMount)
        {
            throw new ArgumentException("Unmount and IgnoreMount exclude each other.", nameof(options));
        }
    }

    /// <summary>The locks, in the order in which the drives were given.</summary>
    public List<DriveLock> Run(TimeSpan? timeout, CancellationToken cancellation)
    {
        RoundOutcome outcome = Acquire(timeout, cancellation);
        return outcome.Locks is { } locks ? Wrap(locks) : throw outcome.Diagnosed().ToException();
    }

    /// <summary>Does not wait. Null for a busy or mounted drive.</summary>
    public List<DriveLock>? TryRun()
    {
        RoundOutcome outcome = Acquire(TimeSpan.Zero, CancellationToken.None);
        if (outcome.Locks is { } locks)
        {
            return Wrap(locks);
        }

        return outcome.MostHopeful().Reason is DriveLockReason.Busy or DriveLockReason.Mounted ? null : throw outcome.ToException();
    }

    /// <summary>Waits for as long as the options say.</summary>
    public List<DriveLock> Wait(CancellationToken cancellation) => Run(options.Timeout, cancellation);

    public Task<T> RunAsync<T>(Func<List<DriveLock>, T> result, CancellationToken cancellation) =>
        OwnThread.RunAsync(() => result(Wait(cancellation)), cancellation);

    private RoundOutcome Acquire(TimeSpan? timeout, CancellationToken cancellation)
    {
        var handles = new GuardedHandle[drives.Count];
        TimeProvider? ownClock = null;
        for (int i = 0; i < handles.Length; i++)
        {
            handles[i] = drives[i].Guarded;
            ownClock ??= drives[i].Handle.OwnClock;
        }

        var patience = new Patience(timeout, hasOtherDrives: handles.Length > 1, ownClock ?? TimeProvider.System, cancellation);
        var round = new LockRound(handles, name, options.For(patience), any);
        return new Acquisition(round, options, CurrentPlatform.Instance).Run(patience);
    }

    private List<DriveLock> Wrap(HeldLock?[] locks)
    {
        List<DriveLock> taken = new(locks.Length);
        for (int i = 0; i < locks.Length; i++)
        {
            if (locks[i] is { } held)
            {
                taken.Add(new DriveLock(drives[i], held, name) { IsForDisc = options.WithDisc && options.OwnerPid is null });
            }
        }

        return taken;
    }
}
