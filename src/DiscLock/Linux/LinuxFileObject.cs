using System.Text;
using DiscLock.Backend;
using DiscLock.ClassDriver;
using DiscLock.Linux.Devices;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Jobs;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Queue;
using DiscLock.Linux.Records;
using DiscLock.Scsi;

namespace DiscLock.Linux;

/// <summary>One handle on a Linux device or image: finds the holder, takes the kernel's locks, and publishes the record.</summary>
internal sealed class LinuxFileObject(ILinuxDrive opened) : IRuledDrive
{
    private ILinuxDrive drive = opened;
    private LinuxLock? held;

    public ILinuxDrive Drive => drive;

    public string Path => drive.Path;

    public string Key { get; } = opened.Names.Key;

    public string? FormerKey => drive.FormerKey;

    public RequestSerializer Requests { get; } = new();

    public HeldLock? Held => held;

    public bool Exists => true;

    public bool HoldsLock => held is not null;

    public bool IsPresent
    {
        get
        {
            // Every request starts with this question, and a drive may have gained its block device since the last.
            drive = HoldsLock ? drive : drive.Current();
            return drive.IsPresent;
        }
    }

    public bool IsMounted => drive.IsMounted;

    public bool HasDiscToAnnounce => Requests.HasAudience && drive.HasDisc == true;

    public bool IsLockedOut => !HoldsLock && Nesting.Find(drive).Blocker is not null;

    private DeviceDrive? Device => drive as DeviceDrive;

    public Answer Acquire(ReadOnlySpan<byte> callerName, LockOptions options)
    {
        // An attempt that is stuck in the drive may have published its record, which is no lock to join.
        if (Device?.Stalls.StillRefused() is { } stuck)
        {
            return Answer.Of(stuck);
        }

        using SafeFileHandle? gate = drive.Names.EnterGate();
        Nesting nesting = Nesting.Find(drive);
        if (nesting.Blocker is { } holder)
        {
            return Answer.Of(HolderRefusal.For(drive, holder));
        }

        var attempt = new PublishedLock(drive, options);
        string name = Encoding.ASCII.GetString(callerName);
        Refusal? refusal = InTime(options, () => TakeOrRelease(attempt, name, nesting), undo: attempt.Release);
        if (refusal is null)
        {
            held = new LinuxLock(attempt) { Warnings = attempt.Warnings, IsJoined = nesting.Enclosing is not null, Disc = options.WithDisc ? Device?.Disc.Found : null };
        }

        return Answer.Of(refusal);
    }

    public void Release()
    {
        held!.Dispose();
        held = null;
    }

    public bool TryGetHolder(Span<byte> callerName)
    {
        PublishedRecord? holder = drive.FindHolder();
        Encoding.ASCII.GetBytes(holder?.Record.Name ?? "", callerName);
        return holder is not null;
    }

    public LockState Query()
    {
        if (!IsPresent)
        {
            throw Refusal.Unplugged(Path, Errno.ENODEV).ToException();
        }

        return new(drive.FindHolder()?.ToOwner());
    }

    public Refusal? Peek() => Nesting.Find(drive).Blocker is { } holder ? HolderRefusal.For(drive, holder) : null;

    public IWaitQueue OpenQueue() => new SocketQueue(Nesting.Find(drive).Names, drive.Admits, () => (Device?.WholeDisk ?? Device)?.Flocks.IsAncestors == true);

    public UnlockResult UnlockEnclosing() => UnlockProtocol.EndEnclosing(drive);

    public Refusal? ExamineMounted(LockOptions options) => InTime(options, () => Device?.Disc.ExamineMounted(options));

    public Refusal? Unmount(LockOptions options) => InTime(options, () => drive.Unmount(isJoined: Nesting.Find(drive) is { Blocker: null, Enclosing: not null }));

    public IoResult ReadDisc(long firstSector, Span<byte> buffer)
    {
        if (held is not null)
        {
            return DiscCommands.ReadRaw(held.Target, firstSector, buffer);
        }

        using SafeFileHandle file = drive.OpenPlainly();
        return DiscCommands.ReadRaw(drive.TargetOf(file), firstSector, buffer);
    }

    public DriveStatus Describe(ScanCache scans) => drive.Describe(new DriveUsers(drive, scans.Once(ScanProcesses)), scans);

    public void Announce(DriveEventKind kind) => Requests.Announce(kind);

    public Refusal? Vet(LockOptions options) => drive.Vet(options);

    public Refusal MountedRefusal() => drive.MountedRefusal();

    public IEventSource Watch() => drive.Watch();

    public IDiscSensor? SenseDisc() => drive.SenseDisc();

    public DriveIdentity? Identify() => drive.Identify();

    public void Dispose() => drive.Dispose();

    private static Refusal? TakeOrRelease(PublishedLock attempt, string name, Nesting nesting)
    {
        bool isTaken = false;
        try
        {
            Refusal? refusal = attempt.Take(name, nesting);
            isTaken = refusal is null;
            return refusal;
        }
        finally
        {
            if (!isTaken)
            {
                attempt.Release();
            }
        }
    }

    private Refusal? InTime(LockOptions options, Func<Refusal?> step, Action? undo = null) => Device is { } device ? device.Stalls.Run(options, step, undo) : step();

    private static OpenFiles ScanProcesses(IReadOnlyList<IDriveHandle> handles)
    {
        List<ILinuxDrive> drives = [];
        foreach (IDriveHandle handle in handles)
        {
            if (handle is RuledHandle { Drive: LinuxFileObject file })
            {
                drives.Add(file.Drive);
            }
        }

        return DriveUsers.Scan(drives);
    }
}
