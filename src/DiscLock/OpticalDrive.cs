using System.Diagnostics.CodeAnalysis;
using DiscLock.Core;
using DiscLock.Scsi;

namespace DiscLock;

/// <summary>
/// An open handle on a drive or a disc image. A lock belongs to the handle that took it, and ends
/// when that handle is disposed or its process dies. All members are thread-safe.
/// </summary>
public sealed class OpticalDrive : IDisposable
{
    private readonly CancellationTokenSource closed = new();

    internal OpticalDrive(DriveHandle handle) => Handle = handle;

    /// <summary>The drive's usual name, whichever spelling opened it, or an image's full path.</summary>
    public string Path => Handle.Path;

    internal DriveHandle Handle { get; }

    internal CancellationToken Closed => closed.Token;

    /// <summary>Finds a drive. This takes no lock and sends nothing to the drive.</summary>
    /// <param name="drive">A device such as <c>/dev/sr0</c>, <c>sr0</c>, <c>1,0,0</c> or <c>D:</c>, a disc's mount point, or an image file.</param>
    /// <exception cref="DriveLockException">There is no such drive, it may not be reached, or this system is unsupported.</exception>
    public static OpticalDrive Open(string drive)
    {
        ArgumentNullException.ThrowIfNull(drive);
        string? fault = drive switch
        {
            "" => "is empty",
            { Length: > Spelling.MaxLength } => $"is longer than {Spelling.MaxLength} characters",
            _ => drive.Contains('\0') ? "contains a NUL" : null,
        };
        return fault is null ? new(Platform.Current.Open(drive)) : throw Platform.Current.NoSuchDrive($"the drive's name {fault}");
    }

    /// <summary>Says whether the drive is locked, and by whom. On Linux this never opens the device.</summary>
    /// <exception cref="DriveLockException">The drive is gone or cannot be asked.</exception>
    public LockState Query()
    {
        using DeviceGate.Scope scope = Enter();
        return Handle.Query();
    }

    /// <summary>Reports the holder, the mounts and every process that has the drive open.</summary>
    public DriveStatus GetStatus() => OpticalDrives.GetStatus([this])[0];

    /// <summary>Locks the drive at once. Only udev's short probe is waited out, for up to 15 seconds.</summary>
    /// <param name="name">The name that others see; see <see cref="CallerName"/>.</param>
    /// <param name="options">What to do about mounts and other programs.</param>
    /// <exception cref="ArgumentException">The name is not valid.</exception>
    /// <exception cref="DriveLockException">The drive is busy, mounted or gone, or may not be used.</exception>
    public DriveLock Lock(string name, LockOptions? options = null) =>
        new Acquisition([this], name, options).Run(TimeSpan.Zero, CancellationToken.None)[0];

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
        held = new Acquisition([this], name, options).TryRun(TimeSpan.Zero, CancellationToken.None, out Refusal? refusal)?[0];
        return refusal is null or { Reason: DriveLockReason.Busy or DriveLockReason.Mounted } ? held is not null : throw refusal.ToException();
    }

    /// <summary>Locks the drive, waiting while it is busy for up to <see cref="LockOptions.Timeout"/>. A mounted disc fails at once.</summary>
    /// <param name="name">The name that others see.</param>
    /// <param name="options">The timeout, and what to do about mounts and other programs.</param>
    /// <param name="cancellationToken">Ends the wait, leaving nothing behind.</param>
    /// <exception cref="ArgumentException">The name is not valid.</exception>
    /// <exception cref="DriveLockException">The time ran out (<see cref="DriveLockReason.Busy"/>), or waiting cannot help.</exception>
    public Task<DriveLock> LockAsync(string name, LockOptions? options = null, CancellationToken cancellationToken = default) =>
        new Acquisition([this], name, options).RunAsync(static locks => locks[0], cancellationToken);

    /// <summary>Locks the drive, waiting for as long as it is busy.</summary>
    /// <param name="name">The name that others see.</param>
    /// <param name="cancellationToken">Ends the wait, leaving nothing behind.</param>
    public Task<DriveLock> LockAsync(string name, CancellationToken cancellationToken) => LockAsync(name, null, cancellationToken);

    /// <summary>Reports what happens to this drive from the first <c>MoveNextAsync</c> on.</summary>
    /// <param name="cancellationToken">Ends the watch.</param>
    public IAsyncEnumerable<DriveEvent> WatchAsync(CancellationToken cancellationToken = default) => Watcher.WatchAsync([this], cancellationToken);

    /// <summary>Sends a raw control request. A bad request gives a status, never an exception.</summary>
    /// <param name="controlCode"><c>0x2C05C</c> for <c>IOCTL_CDROM_EXCLUSIVE_ACCESS</c>.</param>
    /// <param name="input">The request's bytes.</param>
    /// <param name="output">Receives the answer. It may be the same memory as <paramref name="input"/>.</param>
    public IoResult DeviceIoControl(uint controlCode, ReadOnlySpan<byte> input, Span<byte> output)
    {
        using DeviceGate.Scope scope = Handle.Gate.Enter();
        try
        {
            return closed.IsCancellationRequested ? new(NtStatus.InvalidHandle) : Handle.Control(controlCode, input, output);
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
        using DeviceGate.Scope scope = Handle.Gate.Enter();
        try
        {
            return closed.IsCancellationRequested ? new(NtStatus.InvalidHandle)
                : DiscCommands.IsSectorRange(firstSector, buffer.Length) ? Handle.Read(firstSector, buffer)
                : new(NtStatus.InvalidParameter);
        }
        catch (DriveLockException failure)
        {
            return new(Refusal.StatusOf(failure.Reason));
        }
    }

    /// <summary>Closes the handle, which releases its lock and ends its waits.</summary>
    public void Dispose()
    {
        using DeviceGate.Scope scope = Handle.Gate.Enter();
        if (!closed.IsCancellationRequested)
        {
            closed.Cancel();
            Handle.Dispose();
        }
    }

    internal DeviceGate.Scope Enter()
    {
        DeviceGate.Scope scope = Handle.Gate.Enter();
        if (closed.IsCancellationRequested)
        {
            scope.Dispose();
            throw new ObjectDisposedException(nameof(OpticalDrive));
        }

        return scope;
    }

    internal void RequireOpen() => ObjectDisposedException.ThrowIf(closed.IsCancellationRequested, this);

    internal Refusal? Peek()
    {
        using DeviceGate.Scope scope = Enter();
        return Handle.Peek();
    }

    internal DriveLock? Attempt(string name, LockOptions options, out Refusal? refusal)
    {
        DriveLock? held = null;
        try
        {
            using DeviceGate.Scope scope = Enter();
            try
            {
                refusal = Handle.TryLock(name, options);
                return held = refusal is null ? new DriveLock(this, Handle.Claim!, name) : null;
            }
            catch (DriveLockException failure)
            {
                refusal = new Refusal(failure.Reason, failure.Message, failure.NativeCode, failure.Holder);
                return null;
            }
        }
        catch
        {
            // An event handler threw. The caller never gets the lock, so it must not stay.
            held?.Dispose();
            throw;
        }
    }
}
