using System.Diagnostics;
using DiscLock.Backend;
using DiscLock.Discs;
using DiscLock.Scsi;

namespace DiscLock;

/// <summary>A held lock, and the way to the drive while it lasts. Disposing it, once or again, releases it.</summary>
public sealed class DriveLock : IDisposable
{
    /// <summary>The bytes in a sector of a data disc.</summary>
    public const int SectorSize = Mmc.SectorSize;

    private readonly DiscAccess disc = new();

    /// <summary>When the wait for this lock gave up on its disc, until the holder first asks for that.</summary>
    private long? givenUpAt;

    internal DriveLock(OpticalDrive drive, HeldLock held, string name)
    {
        Drive = drive;
        Held = held;
        CallerName = name;
        givenUpAt = held.Disc is { Kind: DiscKind.Unreadable } ? Stopwatch.GetTimestamp() : null;
        held.Warnings.Added += warning => WarningAdded?.Invoke(this, warning);
    }

    /// <summary>Raised for each warning that is added to <see cref="Warnings"/> from now on, up to and during the release.</summary>
    /// <remarks>
    /// A handler runs at once on the thread that found the cause, which a started program may be waiting for. It should note the
    /// warning and return, and leave this lock to another thread. An exception from it goes no further than <see cref="Warnings"/>.
    /// </remarks>
    public event EventHandler<string>? WarningAdded;

    /// <summary>The handle that holds the lock.</summary>
    public OpticalDrive Drive { get; }

    /// <summary>The name that the lock was taken under.</summary>
    public string CallerName { get; }

    /// <summary>What this lock really keeps out.</summary>
    public Protection Protection => Held.Protection;

    /// <summary>One reason for each protection that this kind of lock usually has and this one lacks.</summary>
    public IReadOnlyList<string> Warnings => Held.Warnings.All;

    /// <summary>The open device or image. The lock owns it: do not close it. It is invalid for a <see cref="VirtualDrive"/>.</summary>
    public SafeFileHandle SafeFileHandle => Held.Handle;

    /// <summary>Cancelled when the drive is unplugged while the lock is held.</summary>
    public CancellationToken Lost => Held.Lost;

    internal HeldLock Held { get; }

    /// <summary>Whether a command under this lock is to be told of the disc.</summary>
    internal bool IsForDisc { get; init; }

    private IScsiTarget Target
    {
        get
        {
            using RequestSerializer.Scope scope = Drive.Handle.Requests.Enter();
            ObjectDisposedException.ThrowIf(Drive.Handle.Held != Held, this);
            return Held.Target;
        }
    }

    /// <summary>Asks the drive what is in it. That takes a few reads, after waiting for a disc that is still spinning up.</summary>
    /// <param name="cancellationToken">Ends the wait.</param>
    /// <returns>Null with no disc. A disc that the drive cannot recognise within a minute is <see cref="DiscKind.Unreadable"/>.</returns>
    /// <exception cref="DriveLockException">The drive is unplugged, or takes no commands from this user.</exception>
    public Disc? GetDisc(CancellationToken cancellationToken = default)
    {
        // The wait for this lock has only just given the drive its minute.
        bool hasGivenUp = givenUpAt is { } then && Stopwatch.GetElapsedTime(then) < TimeSpan.FromSeconds(1);
        givenUpAt = null;
        Held.Disc = disc.Identify(Target, hasGivenUp ? LookOnce : target => DiscReader.Read(target, cancellationToken));
        return Held.Disc;

        Disc? LookOnce(IScsiTarget target) => DiscReader.TryRead(target, out Disc? found, cancellationToken) ? found : DiscReader.Unreadable;
    }

    /// <summary>Asks how many sectors the disc has.</summary>
    /// <exception cref="DriveLockException">There is no disc, or the drive failed.</exception>
    public long GetSectorCount() => disc.SectorCount(Target);

    /// <summary>Fills <paramref name="buffer"/> from the disc. An optical drive is asked directly, past the system's cache.</summary>
    /// <param name="firstSector">The first sector, counted from 0.</param>
    /// <param name="buffer">A whole number of sectors.</param>
    /// <exception cref="DriveLockException">
    /// There is no disc, or a sector is unreadable or past the end. Or the disc was changed, other than by <see cref="Eject"/> or
    /// <see cref="Load"/>, since this lock last read it or asked its size: that is reported once, as <see cref="DriveLockException.IsDiscChange"/>.
    /// </exception>
    public void ReadSectors(long firstSector, Span<byte> buffer)
    {
        if (!DiscCommands.IsSectorRange(firstSector, buffer.Length))
        {
            throw new ArgumentException($"Read whole sectors of {SectorSize} bytes, numbered from 0 to {uint.MaxValue}.");
        }

        disc.Read(Target, firstSector, buffer);
    }

    /// <summary>Opens the tray. The lock stays.</summary>
    /// <exception cref="DriveLockException">The drive has no tray, or refused.</exception>
    public void Eject()
    {
        disc.Eject(Target);
        Held.Disc = null;
        givenUpAt = null;
    }

    /// <summary>Closes the tray.</summary>
    /// <exception cref="DriveLockException">The drive cannot close its tray, or refused.</exception>
    public void Load() => disc.Load(Target);

    /// <summary>Sends one SCSI command. The drive's own refusal is a result, not an exception.</summary>
    /// <param name="cdb">The command descriptor block: 6 to 16 bytes.</param>
    /// <param name="direction">Which way <paramref name="data"/> goes.</param>
    /// <param name="data">What to send or fill. Empty for <see cref="ScsiDirection.None"/>.</param>
    /// <param name="timeout">When the system should abort the command: up to a day.</param>
    /// <exception cref="DriveLockException">The command timed out, was forbidden, or did not reach the drive.</exception>
    public ScsiResult SendCommand(ReadOnlySpan<byte> cdb, ScsiDirection direction, Span<byte> data, TimeSpan timeout)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(cdb.Length, 6, nameof(cdb));
        ArgumentOutOfRangeException.ThrowIfGreaterThan(cdb.Length, 16, nameof(cdb));
        ArgumentOutOfRangeException.ThrowIfLessThanOrEqual(timeout, TimeSpan.Zero);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(timeout, TimeSpan.FromDays(1));
        if (!Enum.IsDefined(direction) || direction == ScsiDirection.None != data.IsEmpty)
        {
            throw new ArgumentException("A command has data and a direction, or neither.", nameof(direction));
        }

        return disc.Send(Target, cdb, direction, data, timeout);
    }

    /// <summary>
    /// Starts a program that gets the drive, with its descendants, as under <c>disclock run</c>: it needs no
    /// change to open a drive that this lock keeps from everyone else. Several can be started.
    /// </summary>
    /// <remarks>
    /// The program finds the drive's path in <c>DISCLOCK_DRIVE</c>, and what <see cref="GetDisc"/> last found in <c>DISCLOCK_DISC</c>,
    /// <c>DISCLOCK_MEDIUM</c> and <c>DISCLOCK_LABEL</c>. Keep the lock until it has ended: disposing the lock does not wait for it.
    /// If this process dies first, the drive stays locked until the program ends. A new <see cref="Warnings"/> entry says where it could not be let in fully.
    /// </remarks>
    /// <param name="startInfo">What to start. Its streams may be redirected, but it may not use the system's shell.</param>
    /// <exception cref="ArgumentException"><see cref="ProcessStartInfo.UseShellExecute"/> is set.</exception>
    /// <exception cref="ObjectDisposedException">The lock has been released.</exception>
    /// <exception cref="System.ComponentModel.Win32Exception">The program could not be started.</exception>
    public Process Start(ProcessStartInfo startInfo)
    {
        ArgumentNullException.ThrowIfNull(startInfo);
        if (startInfo.UseShellExecute)
        {
            throw new ArgumentException("A program that the system's shell starts cannot be let in: turn off UseShellExecute.", nameof(startInfo));
        }

        using RequestSerializer.Scope scope = Drive.Handle.Requests.Enter();
        ObjectDisposedException.ThrowIf(Drive.Handle.Held != Held, this);
        using var variables = new AddedVariables(startInfo, JobEnvironment.For([Drive.Path], Held.Disc));
        return Held.Start(startInfo);
    }

    /// <summary>Releases the lock. The <see cref="Drive"/> stays open.</summary>
    public void Dispose() => Drive.Guarded.Release(Held);
}
