using DiscLock.Backend;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Mounts;
using DiscLock.Linux.Native;
using DiscLock.Linux.Records;
using DiscLock.Scsi;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Devices;

/// <summary>A device, known by its number: a block device, or the <c>sg</c> node of a drive that has no other.</summary>
/// <param name="device">The device.</param>
/// <param name="path">The node to open.</param>
/// <param name="given">The node that the user named, which may be another, or an <c>sg</c> node.</param>
internal sealed class DeviceDrive(SysfsDevice device, string path, string? given) : ILinuxDrive
{
    private string? mountInfo;
    private bool? isUdevsNode;

    public SysfsDevice Device => device;

    /// <summary>The node that the user named.</summary>
    public string? Given => given;

    public DeviceFlock Flocks { get; } = new(path);

    public string Path => path;

    public DiscCheck Disc => field ??= new DiscCheck(this);

    public Stalls Stalls => field ??= new Stalls(this);

    /// <summary>For a partition, the disk that it is on.</summary>
    public DeviceDrive? WholeDisk { get; private init; }

    // A drive is known by its sg node until the sr driver binds to it, and a lock may date from before or after.
    public LockNames Names { get; } = new(device.Key, device.IsOptical ? () => OtherKey(device) : null);

    public string? FormerKey => device.IsBlock && device.IsOptical ? OtherKey(device) : null;

    public bool IsPresent => device.IsPresent;

    public bool IsMounted
    {
        get
        {
            // Kept, so that a lock need not read the table twice.
            mountInfo = MountTable.OwnText();
            return MountTable.Of(device.Volumes, mountInfo).Count > 0;
        }
    }

    public bool IsMountedAnywhere => IsMounted || new VisibleMounts().Of(device.Volumes).Count > 0;

    public bool? HasDisc => device.IsOptical ? new UdevDatabase(device).HasDisc : device.HasCapacity;

    public IReadOnlyList<(NodeId Id, string Path)> Nodes =>
        [(device.Id, Path), .. new[] { device.Generic, device.BlockGeneric }.OfType<DeviceNode>().Where(node => node.Id != device.Id).Select(node => (node.Id, node.Locate(given) ?? node.UsualPath))];

    /// <summary>Chooses the node. The usual one is preferred, because <c>flock</c> follows the inode and udev locks that one.</summary>
    public static DeviceDrive Create(SysfsDevice device, string? given)
    {
        DeviceNode node = device.Node ?? new DeviceNode(device.Id, given ?? $"/dev/block/{device.Number}");
        return new(device, node.Choose(given), given) { WholeDisk = device.WholeDisk is { } disk ? Create(disk, given: null) : null };
    }

    public ILinuxDrive Current() => !device.IsBlock && device.Block is { } block ? Create(block, given ?? path) : this;

    /// <summary>Repeats the last refusal while its cause is still to be seen, so that waiting does not claim the device again and again.</summary>
    public Refusal? StillRefused(LockOptions options)
    {
        Refusal? refusal = Flocks.StillRefused();
        refusal ??= WholeDisk?.Flocks.StillRefused();
        if (refusal is null && options.WithDisc)
        {
            return Disc.StillRefused(options);
        }

        return refusal;
    }

    public bool Admits(uint uid, Func<uint[]> groups) =>
        ReadAccess.Allows(Path, uid, groups) || (given is not null && Files.Stat(given)?.Id == device.Id && ReadAccess.Allows(given, uid, groups));

    public bool Trusts(PublishedRecord record) => Vouching.Counts(record, this);

    public PublishedRecord? FindHolder() => Names.FindRecord(Trusts) ?? FollowedLink.FindHolder(this);

    public Refusal? Vet(LockOptions options)
    {
        if (Files.Forbids(Path, R_OK))
        {
            return new(DriveLockReason.Denied, $"cannot open {Path}: {Errno.Text(Errno.EACCES)}; join the group that owns it, or run as root", Errno.EACCES);
        }

        if (options.Rescan && Files.Forbids($"{device.Sysfs}/uevent", W_OK))
        {
            return new(DriveLockReason.Denied, $"cannot have udev rescan {Path}: that needs root and a writable /sys", Errno.EACCES);
        }

        if (options.Enforce && geteuid() != 0)
        {
            return new(DriveLockReason.Denied, $"cannot enforce a lock on {Path}: that needs root", Errno.EPERM);
        }

        return null;
    }

    public IKernelLocks NewLocks(LockOptions options, LockWarnings warnings, Lock sync) => new DeviceLocks(this, options, warnings, sync);

    /// <summary>Opens the node, for reading alone if writing is forbidden, or says why not.</summary>
    public SafeFileHandle? TryOpen(bool writable, int flags, out int errno) => DeviceNode.Open(Path, device.Id, writable, flags, out errno);

    public SafeFileHandle Open(bool writable)
    {
        SafeFileHandle? file = TryOpen(writable, 0, out int errno);
        return file ?? throw Errno.ToRefusal(errno, $"cannot open {Path}").ToException();
    }

    public SafeFileHandle OpenPlainly() => Open(writable: false);

    public IScsiTarget TargetOf(SafeFileHandle file) => device.IsOptical ? new SgTarget(Path, file) : new FileTarget(Path, file, LengthOf);

    /// <summary>Whether this is the inode that udev locks: the one in devtmpfs, under its usual name or bind-mounted from there.</summary>
    public bool IsUdevsNode(SafeFileHandle node)
    {
        if (isUdevsNode is null)
        {
            string usual = device.Node?.UsualPath ?? Path;
            List<Mount> mounts = MountTable.Of([Files.Stat(node).Dev], mountInfo ?? MountTable.OwnText());
            isUdevsNode = mounts.Exists(mount => mount.Type == "devtmpfs" && (Path == usual || $"/dev{mount.Root}" == usual));
        }

        return isUdevsNode.Value;
    }

    public Refusal MountedRefusal() =>
        Refusal.Mounted(Path, MountTable.Of(device.Volumes).ConvertAll(mount => new DriveMount(mount.Path)), Errno.EBUSY) with { Poll = TimeSpan.FromSeconds(1) };

    public Refusal? Unmount(bool isJoined)
    {
        if (isJoined)
        {
            return Unmounter.UnmountAll(Path, device.Volumes);
        }

        if (Flocks.StillRefused() is { } stillFlocked)
        {
            return stillFlocked;
        }

        // Keeps anyone from locking over the mount meanwhile. It is shared, because udisks waits for udev.
        using SafeFileHandle file = OpenPlainly();
        if (Flocks.TakeShared(file) is { } flocked)
        {
            return flocked;
        }

        return Unmounter.UnmountAll(Path, device.Volumes);
    }

    public DriveStatus Describe(DriveUsers users, ScanCache scans)
    {
        var udev = new UdevDatabase(device);
        List<string> links = scans.Once(static _ => new DeviceLinks()).To(users.Nodes);
        string? label = udev.IsOfEarlierDisc ? null : udev.Label ?? DeviceLinks.LabelIn(links);
        return new DriveStatus(Path, users.Owner)
        {
            Waiters = users.Waiters,
            HasDisc = HasDisc,
            Model = device.Model,
            Id = DeviceLinks.IdIn(links) ?? udev.Serial ?? device.Attribute("device/wwid"),
            Label = label,
            Disc = udev.Describe(label),
            Nodes = [.. users.Nodes.Select(node => node.Path).Where(Files.Exists)],
            Links = links,
            Mounts = scans.Once(static _ => new VisibleMounts()).Of(device.Volumes),
            Openers = users.Openers,
            Unseen = users.Unseen,
        };
    }

    public IEventSource Watch() => new DeviceEvents(this);

    public IDiscSensor SenseDisc() => new DiscSensor(this);

    public DriveIdentity? Identify() => DeviceIdentity.Of(device);

    public void WakeOnRemoval(PollWakeup wakeup) => Uevents.WakeOnRemoval(wakeup, () => IsPresent);

    public void Dispose()
    {
    }

    private static string? OtherKey(SysfsDevice device)
    {
        if (!device.IsBlock)
        {
            return device.Block?.Key;
        }

        return device.Generic is { } generic ? new SysfsDevice(generic.Id).Key : null;
    }

    // Seeking to the end would tell too, but the position belongs to whoever uses the handle.
    private static unsafe long LengthOf(SafeFileHandle file)
    {
        long bytes;
        int result = ioctl(file, BLKGETSIZE64, &bytes);
        return result == 0 ? bytes : throw Errno.Failure("cannot read the device's size");
    }
}
