using DiscLock.Backend;
using DiscLock.Watching;

namespace DiscLock;

/// <summary>Lists, locks and watches several drives. The same drive given twice counts once.</summary>
public static class OpticalDrives
{
    /// <summary>Opens every optical drive of this system. The caller disposes them.</summary>
    /// <exception cref="DriveLockException">This system is unsupported.</exception>
    public static IReadOnlyList<OpticalDrive> OpenAll() => CurrentPlatform.Instance.List().ConvertAll(handle => new OpticalDrive(handle));

    /// <summary>Reports on several drives with a single pass over the system's processes.</summary>
    /// <param name="drives">The drives.</param>
    public static IReadOnlyList<DriveStatus> GetStatus(IEnumerable<OpticalDrive> drives)
    {
        ArgumentNullException.ThrowIfNull(drives);
        List<IDriveHandle> handles = Distinct(drives).ConvertAll(drive => drive.Handle);
        var scans = new ScanCache(handles);
        return handles.ConvertAll(handle => handle.Describe(scans));
    }

    /// <summary>Locks all of the drives or none. It holds none while it waits, so it cannot deadlock.</summary>
    /// <remarks>The drives must be free at one moment, so one that comes free is kept for this call for a while.</remarks>
    /// <param name="drives">The drives. Their locks are returned in this order.</param>
    /// <param name="name">The name that others see.</param>
    /// <param name="options">The timeout, and what to do about mounts and other programs.</param>
    /// <param name="cancellationToken">Ends the wait.</param>
    public static Task<IReadOnlyList<DriveLock>> LockAllAsync(
        IEnumerable<OpticalDrive> drives, string name, LockOptions? options = null, CancellationToken cancellationToken = default) =>
        new LockCall(drives, name, options).RunAsync<IReadOnlyList<DriveLock>>(static locks => locks, cancellationToken);

    /// <summary>Locks the first of the drives that is or becomes free. <see cref="DriveLock.Drive"/> says which.</summary>
    /// <param name="drives">The drives, in order of preference.</param>
    /// <param name="name">The name that others see.</param>
    /// <param name="options">The timeout, and what to do about mounts and other programs.</param>
    /// <param name="cancellationToken">Ends the wait.</param>
    public static Task<DriveLock> LockAnyAsync(
        IEnumerable<OpticalDrive> drives, string name, LockOptions? options = null, CancellationToken cancellationToken = default) =>
        new LockCall(drives, name, options, any: true).RunAsync(static locks => locks[0], cancellationToken);

    /// <summary>Locks all of the drives or none, blocking this thread meanwhile. It holds none while it waits, so it cannot deadlock.</summary>
    /// <inheritdoc cref="LockAllAsync"/>
    public static IReadOnlyList<DriveLock> WaitForAllLocks(
        IEnumerable<OpticalDrive> drives, string name, LockOptions? options = null, CancellationToken cancellationToken = default) =>
        new LockCall(drives, name, options).Wait(cancellationToken);

    /// <summary>Locks the first of the drives that is or becomes free, blocking this thread meanwhile. <see cref="DriveLock.Drive"/> says which.</summary>
    /// <inheritdoc cref="LockAnyAsync"/>
    public static DriveLock WaitForAnyLock(
        IEnumerable<OpticalDrive> drives, string name, LockOptions? options = null, CancellationToken cancellationToken = default) =>
        new LockCall(drives, name, options, any: true).Wait(cancellationToken)[0];

    /// <summary>Reports what happens from the first <c>MoveNextAsync</c> on.</summary>
    /// <param name="drives">The drives, or null for every optical drive, including those plugged in later.</param>
    /// <param name="cancellationToken">Ends the watch.</param>
    public static IAsyncEnumerable<DriveEvent> WatchAsync(IEnumerable<OpticalDrive>? drives = null, CancellationToken cancellationToken = default) =>
        Watcher.WatchAsync(() => StartWatcher(drives), cancellationToken);

    internal static Watcher StartWatcher(IEnumerable<OpticalDrive>? drives) =>
        new(drives is null ? null : Distinct(drives).ConvertAll(drive => drive.Handle), CurrentPlatform.Instance);

    internal static List<OpticalDrive> Distinct(IEnumerable<OpticalDrive> drives)
    {
        List<OpticalDrive> distinct = [];
        foreach (OpticalDrive drive in drives)
        {
            ArgumentNullException.ThrowIfNull(drive, nameof(drives));
            ObjectDisposedException.ThrowIf(drive.IsClosed, drive);
            if (!distinct.Exists(other => other.Handle.Key == drive.Handle.Key))
            {
                distinct.Add(drive);
            }
        }

        return distinct;
    }
}
