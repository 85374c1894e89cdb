using DiscLock.Scsi;
using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;
using DiscLock.Windows.Storage;
using DiscLock.Windows.Turns;

namespace DiscLock.Windows.Devices;

/// <summary>The parts of one drive. None keeps it open.</summary>
internal sealed class Device(CdRom drive)
{
    public CdRom Drive => drive;

    public string Path => drive.Path;

    public AnnouncementRule Announces { get; set; }

    public Driver Driver { get; } = new(drive);

    public Volume Volume { get; } = new(drive);

    public TurnNames Turns => field ??= new(Path, drive.Name);

    public DeviceRefusals Refusals => field ??= new(drive);

    /// <summary>The interface, open for reading and writing.</summary>
    /// <exception cref="DriveLockException">It cannot be opened.</exception>
    public SafeFileHandle Open() => Driver.Interface.Open(DeviceInterface.ReadWrite, new Deadline(), out int error) ?? throw Refusals.ForError(error).ToException();

    public IScsiTarget TargetOn(SafeFileHandle handle) => new PassThroughTarget(Path, handle);

    public List<DriveOpener> Openers() => OpenersIn(new OpenHandles(findsImages: false));

    public List<DriveOpener> OpenersIn(OpenHandles handles) => handles.OnDevices(Path, [drive.ObjectName, .. Driver.Interface.ObjectNames()]);
}
