using DiscLock.Backend;
using DiscLock.ClassDriver;
using DiscLock.Virtual;

namespace DiscLock;

/// <summary>
/// A drive in memory that follows the same rules as a real one, for testing disc software.
/// It starts with nothing mounted. All members are thread-safe.
/// </summary>
public sealed class VirtualDrive
{
    private const int DefaultSectors = 32;

    private readonly VirtualDevice device;

    /// <summary>Makes a drive with a disc of 32 zeroed sectors.</summary>
    public VirtualDrive()
        : this(new byte[DefaultSectors * DriveLock.SectorSize])
    {
    }

    /// <summary>Makes a drive with the given disc.</summary>
    /// <param name="disc">The disc's sectors, such as the bytes of an ISO file. They are not copied.</param>
    public VirtualDrive(ReadOnlyMemory<byte> disc)
        : this(VirtualDisc.FromImage(disc))
    {
    }

    /// <summary>Makes a drive in which the given disc has just been put.</summary>
    /// <param name="disc">The disc, or null for an empty drive.</param>
    /// <param name="timeProvider">The clock of its spin-ups, and of every wait and timeout on it. By default the system's.</param>
    public VirtualDrive(VirtualDisc? disc, TimeProvider? timeProvider = null)
    {
        device = new VirtualDevice(disc, timeProvider ?? TimeProvider.System);
        device.Requests.Announced += announcement => Changed?.Invoke(this, announcement);
    }

    /// <summary>
    /// What a driver announces: <see cref="DriveEventKind.Locked"/>, <see cref="DriveEventKind.Unlocked"/>,
    /// <see cref="DriveEventKind.MediaRemoved"/> and <see cref="DriveEventKind.MediaArrived"/>.
    /// Handlers run one at a time, in order, on a thread that made a request, and may use the drive.
    /// </summary>
    public event EventHandler<DriveChangedEventArgs>? Changed;

    /// <summary>Whether a disc is in the drive, with the tray closed.</summary>
    public bool HasDisc => device.HasDisc;

    /// <summary>Whether a file system counts as mounted.</summary>
    public bool IsMounted => device.IsMounted;

    /// <summary>Whether the tray is stuck, so that an eject gets HARDWARE ERROR, with sense 4/53/00. <see cref="Remove"/> still works.</summary>
    public bool EjectFails
    {
        get => device.EjectFails;
        set => device.EjectFails = value;
    }

    /// <summary>
    /// Sees each SCSI command first, also those behind <see cref="DriveLock.ReadSectors"/> and the like, and may answer it.
    /// It runs on the sender's thread, and may use this drive. What it throws reaches the sender, as a timeout would.
    /// </summary>
    public ScsiScript? Script
    {
        get => device.Script;
        set => device.Script = value;
    }

    /// <summary>Opens a new handle.</summary>
    /// <exception cref="DriveLockException">The drive is unplugged.</exception>
    public OpticalDrive Open()
    {
        using RequestSerializer.Scope scope = device.Requests.Enter();
        device.RequirePlugged();
        return new OpticalDrive(new RuledHandle(new VirtualFileObject(device, exists: true)));
    }

    /// <summary>Marks a file system as mounted. This sets the scene for a test, so it works even on a locked drive.</summary>
    /// <exception cref="InvalidOperationException">There is no disc.</exception>
    public void Mount()
    {
        using RequestSerializer.Scope scope = device.Requests.Enter();
        if (!device.HasDisc)
        {
            throw new InvalidOperationException("There is no disc to mount.");
        }

        device.SetMounted(true);
    }

    /// <summary>Marks the file system as not mounted.</summary>
    public void Dismount()
    {
        using RequestSerializer.Scope scope = device.Requests.Enter();
        device.SetMounted(false);
    }

    /// <summary>Puts the last disc back in, if it is out.</summary>
    public void Insert()
    {
        using RequestSerializer.Scope scope = device.Requests.Enter();
        device.SetDisc(true);
    }

    /// <summary>Puts a disc in, in place of any that is there.</summary>
    /// <param name="disc">The disc's sectors. They are not copied.</param>
    public void Insert(ReadOnlyMemory<byte> disc) => Insert(VirtualDisc.FromImage(disc));

    /// <summary>Puts a disc in, in place of any that is there.</summary>
    /// <param name="disc">The disc.</param>
    public void Insert(VirtualDisc disc)
    {
        ArgumentNullException.ThrowIfNull(disc);
        using RequestSerializer.Scope scope = device.Requests.Enter();
        device.SetDisc(false);
        device.Disc = disc;
        device.SetDisc(true);
    }

    /// <summary>Takes the disc out, which ends its mount. A lock stays.</summary>
    public void Remove()
    {
        using RequestSerializer.Scope scope = device.Requests.Enter();
        device.SetDisc(false);
    }

    /// <summary>Unplugs the drive: its lock is lost, its waiters fail, and requests get <see cref="NtStatus.DeviceNotConnected"/>.</summary>
    public void Unplug()
    {
        CancellationTokenSource? lost;
        using (device.Requests.Enter())
        {
            lost = device.Unplug();
        }

        lost?.Cancel();
    }

    /// <summary>Plugs the drive back in. Handles opened earlier work again.</summary>
    public void PlugIn()
    {
        using RequestSerializer.Scope scope = device.Requests.Enter();
        device.PlugIn();
    }

    /// <summary>Adds to the <see cref="DriveLock.Warnings"/> of the lock that is held.</summary>
    /// <param name="warning">The text.</param>
    /// <exception cref="InvalidOperationException">The drive is not locked.</exception>
    public void Warn(string warning)
    {
        ArgumentNullException.ThrowIfNull(warning);
        HeldLock held;
        using (device.Requests.Enter())
        {
            held = device.Holder?.Held ?? throw new InvalidOperationException("There is no lock to warn of.");
        }

        held.Warnings.Add(warning);
    }

    /// <summary>Sends a control request as a kernel-mode caller could.</summary>
    /// <param name="handle">A handle on this drive, or null for a request without a file object.</param>
    /// <param name="controlCode">The control code.</param>
    /// <param name="input">The request's bytes.</param>
    /// <param name="output">Receives the answer.</param>
    /// <param name="irql">The caller's interrupt request level; 0 is passive.</param>
    public IoResult Dispatch(OpticalDrive? handle, uint controlCode, ReadOnlySpan<byte> input, Span<byte> output, byte irql = 0)
    {
        using RequestSerializer.Scope scope = device.Requests.Enter();
        return (handle?.Handle ?? device.NoFileObject) is RuledHandle { Drive: VirtualFileObject { IsClosed: false } } file && file.Requests == device.Requests
            ? file.Dispatch(controlCode, input, output, irql)
            : new(NtStatus.InvalidHandle);
    }
}
