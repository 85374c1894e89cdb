using System.Diagnostics.CodeAnalysis;
using DiscLock.Backend;
using DiscLock.Scsi;
using DiscLock.Text;

namespace DiscLock;

/// <summary>
/// An open handle on a drive or a disc image. A lock belongs to the handle that took it, and ends
/// when that handle is disposed or its process dies. All members are thread-safe.
/// </summary>
public sealed class OpticalDrive : IDisposable
{
    internal OpticalDrive(IDriveHandle handle) => Guarded = new GuardedHandle(handle);

    /// <summary>The drive's usual name, whichever spelling opened it, or an image's full path.</summary>
    public string Path => Handle.Path;

    internal GuardedHandle Guarded { get; }

    internal IDriveHandle Handle => Guarded.Handle;

    internal bool IsClosed => Guarded.Closed.IsCancellationRequested;

    /// <summary>Finds a drive. This takes no lock and sends nothing to the drive.</summary>
    /// <param name="drive">A device such as <c>/dev/sr0</c>, <c>sr0</c>, <c>1,0,0</c> or <c>D:</c>, a disc's mount point, or an image file.</param>
    /// <exception cref="DriveLockException">There is no such drive, it may not be reached, or this system is unsupported.</exception>
    public static OpticalDrive Open(string drive)
    {
        ArgumentNullException.ThrowIfNull(drive);
        string? fault = drive switch
        {
            _ when Spelling.Bare(drive).Length == 0 => "is empty",
            { Length: > Spelling.MaxLength } => $"is longer than {Spelling.MaxLength} characters",
            _ => drive.Contains('\0') ? "contains a NUL" : null,
        };
        return fault is null ? new(CurrentPlatform.Instance.Open(drive)) : throw CurrentPlatform.Instance.NoSuchDrive($"the drive's name {fault}");
    }

    /// <summary>Says whether the drive is locked, and by whom. On Linux this never opens the device.</summary>
    /// <exception cref="DriveLockException">The drive is gone or cannot be asked.</exception>
    public LockState Query()
    {
        using RequestSerializer.Scope scope = Guarded.Enter();
        return Handle.Query();
    }

    /// <summary>Reports the holder, the mounts and every process that has the drive open.</summary>
    public DriveStatus GetStatus() => OpticalDrives.GetStatus([this])[0];

    /// <summary>Tells which drive this is, whatever its name. Null for one that is unplugged or is no real drive. The drive is sent nothing.</summary>
    public DriveIdentity? Identify() => Handle.Identify();

    /// <summary>Locks the drive at once. Only udev's short probe is waited out, for up to 15 seconds.</summary>
    /// <remarks>It ignores <see cref="LockOptions.Timeout"/>. To wait, call <see cref="WaitForLock(string, LockOptions?, CancellationToken)"/>.</remarks>
    /// <param name="name">The name that others see; see <see cref="CallerName"/>.</param>
    /// <param name="options">What to do about mounts and other programs.</param>
    /// <exception cref="ArgumentException">The name is not valid.</exception>
    /// <exception cref="DriveLockException">The drive is busy, mounted or gone, or may not be used.</exception>
    public DriveLock Lock(string name, LockOptions? options = null) =>
        new LockCall([this], name, options).Run(TimeSpan.Zero, CancellationToken.None)[0];

    /// <summary>Like <see cref="Lock"/>, but a busy or mounted drive gives false. Other failures still throw.</summary>
    /// <param name="name">The name that others see.</param>
    /// <param name="held">The lock, if it was taken.</param>
    public bool TryLock(string name, [NotNullWhen(true)] out DriveLock? held) => TryLock(name, null, out held);

    /// <inheritdoc cref="TryLock(string, out DriveLock?)"/>
    /// <param name="name">The name that others see.</param>
    /// <param name="options">What to do about mounts and other programs.</param>
    /// <param name="held">The lock, if it was taken.</param>
    public bool TryLock(string name, LockOptions? options, [NotNullWhen(true)] out DriveLock? held)
    {
        held = new LockCall([this], name, options).TryRun()?[0];
        return held is not null;
    }

    /// <summary>Locks the drive, waiting while it is busy for up to <see cref="LockOptions.Timeout"/>. A mounted disc fails at once.</summary>
    /// <param name="name">The name that others see.</param>
    /// <param name="options">The timeout, and what to do about mounts and other programs.</param>
    /// <param name="cancellationToken">Ends the wait, leaving nothing behind.</param>
    /// <exception cref="ArgumentException">The name is not valid.</exception>
    /// <exception cref="DriveLockException">The time ran out (<see cref="DriveLockReason.Busy"/>), or waiting cannot help.</exception>
    public Task<DriveLock> LockAsync(string name, LockOptions? options = null, CancellationToken cancellationToken = default) =>
        new LockCall([this], name, options).RunAsync(static locks => locks[0], cancellationToken);

    /// <summary>Locks the drive, waiting for as long as it is busy.</summary>
    /// <param name="name">The name that others see.</param>
    /// <param name="cancellationToken">Ends the wait, leaving nothing behind.</param>
    public Task<DriveLock> LockAsync(string name, CancellationToken cancellationToken) => LockAsync(name, null, cancellationToken);

    /// <summary>Locks the drive, blocking this thread while it is busy for up to <see cref="LockOptions.Timeout"/>. A mounted disc fails at once.</summary>
    /// <inheritdoc cref="LockAsync(string, LockOptions?, CancellationToken)"/>
    /// <exception cref="OperationCanceledException">The wait was cancelled.</exception>
    public DriveLock WaitForLock(string name, LockOptions? options = null, CancellationToken cancellationToken = default) =>
        new LockCall([this], name, options).Wait(cancellationToken)[0];

    /// <summary>Locks the drive, blocking this thread for as long as it is busy.</summary>
    /// <inheritdoc cref="LockAsync(string, CancellationToken)"/>
    public DriveLock WaitForLock(string name, CancellationToken cancellationToken) => WaitForLock(name, null, cancellationToken);

    /// <summary>Reports what happens to this drive from the first <c>MoveNextAsync</c> on.</summary>
    /// <param name="cancellationToken">Ends the watch.</param>
    public IAsyncEnumerable<DriveEvent> WatchAsync(CancellationToken cancellationToken = default) => OpticalDrives.WatchAsync([this], cancellationToken);

    /// <summary>Sends a raw control request. A bad request gives a status, never an exception.</summary>
    /// <param name="controlCode"><c>0x2C05C</c> for <c>IOCTL_CDROM_EXCLUSIVE_ACCESS</c>.</param>
    /// <param name="input">The request's bytes.</param>
    /// <param name="output">Receives the answer. It may be the same memory as <paramref name="input"/>.</param>
    public IoResult DeviceIoControl(uint controlCode, ReadOnlySpan<byte> input, Span<byte> output)
    {
        using RequestSerializer.Scope scope = Handle.Requests.Enter();
        try
        {
            return IsClosed ? new(NtStatus.InvalidHandle) : Handle.Control(controlCode, input, output);
        }
        catch (DriveLockException failure)
        {
            return new(Refusal.StatusOf(failure.Reason));
        }
    }

    /// <summary>Reads from the disc, with or without a lock. Another handle's lock gives <see cref="NtStatus.AccessDenied"/>.</summary>
    /// <param name="firstSector">The first sector, counted from 0.</param>
    /// <param name="buffer">A whole number of 2,048-byte sectors.</param>
    public IoResult Read(long firstSector, Span<byte> buffer)
    {
        using RequestSerializer.Scope scope = Handle.Requests.Enter();
        try
        {
            if (IsClosed)
            {
                return new(NtStatus.InvalidHandle);
            }

            return DiscCommands.IsSectorRange(firstSector, buffer.Length) ? Handle.Read(firstSector, buffer) : new(NtStatus.InvalidParameter);
        }
        catch (DriveLockException failure)
        {
            return new(Refusal.StatusOf(failure.Reason));
        }
    }

    /// <summary>Closes the handle, which releases its lock and ends its waits.</summary>
    public void Dispose() => Guarded.Dispose();
}
