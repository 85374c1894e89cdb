using DiscLock.Backend;
using DiscLock.Watching;

namespace DiscLock;

/// <summary>
/// Tells the disc that stays in a drive from the next one, for a loop that serves each disc once: wait for the
/// next disc, lock the drive, mark the disc, serve it, and release the lock. Use it from one thread at a time.
/// </summary>
/// <remarks>
/// It holds nothing. A drive that Linux polls is sent a command only after a change, and any other twice a second.
/// Only <see cref="Mark"/> reaches a drive that another handle has locked. An image file has one disc, which never changes.
/// </remarks>
public sealed class DiscWatcher : IDisposable
{
    private readonly DiscTracker tracker;
    private bool isDisposed;

    /// <summary>Starts to watch, with no disc marked.</summary>
    /// <param name="drive">The drive, which must stay open.</param>
    public DiscWatcher(OpticalDrive drive)
    {
        ArgumentNullException.ThrowIfNull(drive);
        using RequestSerializer.Scope scope = drive.Guarded.Enter();
        tracker = new DiscTracker(drive.Guarded, drive.Handle.SenseDisc(), CurrentPlatform.Instance);
    }

    private DiscTracker Tracker => isDisposed ? throw new ObjectDisposedException(nameof(DiscWatcher)) : tracker;

    /// <summary>Notes the disc that is in now. Call it under the lock that serves the disc, before <see cref="DriveLock.GetDisc"/>.</summary>
    /// <returns>What became of the disc that was marked before.</returns>
    /// <exception cref="DriveLockException">The drive has been unplugged.</exception>
    public DiscChange Mark() => Tracker.Mark();

    /// <summary>Says whether the marked disc has stayed in. Before the first mark, that is never so.</summary>
    /// <exception cref="DriveLockException">The drive has been unplugged.</exception>
    public DiscChange GetChange() => Tracker.GetChange();

    /// <summary>Blocks until the marked disc's lock has ended, and the drive may have a disc that has gone in since the mark.</summary>
    /// <remarks>The disc may still be spinning up, so lock with <see cref="LockOptions.WithDisc"/>.</remarks>
    /// <param name="cancellationToken">Ends the wait.</param>
    /// <exception cref="DriveLockException">The drive has been unplugged. Open it again, and make a new watcher.</exception>
    /// <exception cref="OperationCanceledException">The wait was cancelled.</exception>
    public void WaitForNextDisc(CancellationToken cancellationToken = default) => Tracker.WaitForDisc(mustChange: true, cancellationToken);

    /// <summary>Like <see cref="WaitForNextDisc"/>, but the marked disc counts too.</summary>
    /// <inheritdoc cref="WaitForNextDisc"/>
    public void WaitForDisc(CancellationToken cancellationToken = default) => Tracker.WaitForDisc(mustChange: false, cancellationToken);

    /// <summary>Ends the watch. The drive stays open.</summary>
    public void Dispose()
    {
        if (!isDisposed)
        {
            isDisposed = true;
            tracker.Dispose();
        }
    }
}
