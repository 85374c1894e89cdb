using DiscLock.Core;
using DiscLock.Linux.Mounts;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Publishing;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Devices;

/// <summary>A block device, known by its number. It has nothing open until it locks or reads.</summary>
/// <param name="device">The device.</param>
/// <param name="path">The node to open.</param>
/// <param name="given">The node that the user named, which may be another, or an <c>sg</c> node.</param>
internal sealed class DeviceHandle(BlockDevice device, string path, string? given) : PublishedHandle(path, device.Number.ToString())
{
    private readonly DeviceFlock flocks = new(path);
    private NodeClaimer? claimer;

    public BlockDevice Device => device;

    /// <summary>The node that the user named.</summary>
    public string? Given => given;

    /// <summary>The mount table as <see cref="IsMounted"/> last read it.</summary>
    public string? MountInfo { get; private set; }

    public override bool IsMounted => MountTable.Of(device.Volumes, MountInfo = MountTable.OwnText()).Count > 0;

    public override bool HasDisc => (device.IsOptical ? new UdevDatabase(device).HasDisc : null) ?? device.HasCapacity;

    public override IReadOnlyList<(NodeId Id, string Path)> Nodes =>
        [(device.Id, Path), .. new[] { device.Generic, device.BlockGeneric }.OfType<DeviceNode>().Select(node => (node.Id, node.Locate(given) ?? node.UsualPath))];

    protected override bool IsPresent => device.IsPresent;

    protected override bool CanKeepOutMounts => true;

    /// <summary>Chooses the node. The usual one is preferred, because <c>flock</c> follows the inode and udev locks that one.</summary>
    public static DeviceHandle Create(BlockDevice device, string? given)
    {
        DeviceNode node = device.Node ?? new DeviceNode(device.Id, given ?? $"/dev/block/{device.Number}");
        string path = given == node.UsualPath ? given : node.Locate(given) ?? node.UsualPath;
        return new(device, given is not null && given != path && Files.Forbids(path, R_OK) && node.IsAt(given) && !Files.Forbids(given, R_OK) ? given : path, given);
    }

    public override bool Admits(uint uid, Func<uint[]> groups) =>
        ReadAccess.Allows(Path, uid, groups) || (given is not null && Files.Stat(given)?.Id == device.Id && ReadAccess.Allows(given, uid, groups));

    public override IEventSource Watch() => new DeviceEvents(this);

    public override void Release()
    {
        bool rescan = ((PublishedClaim)Claim!).Options.Rescan;
        base.Release();
        if (rescan)
        {
            Files.WriteText($"{device.Sysfs}/uevent", "change");
        }
    }

    /// <summary>Opens the block node, or says why not.</summary>
    public SafeFileHandle? TryOpen(bool writable, int flags, out int errno)
    {
        // Without O_NONBLOCK the kernel closes the tray, locks the door and refuses an empty drive.
        SafeFileHandle? file = writable ? Files.Open(Path, O_RDWR | O_NONBLOCK | flags) : null;
        if (file is null && (!writable || Errno.Last is Errno.EACCES or Errno.EROFS or Errno.EPERM))
        {
            file = Files.Open(Path, O_RDONLY | O_NONBLOCK | flags);
        }

        errno = file is null ? Errno.Last : Errno.ENODEV;
        if (file is null || Files.Stat(file).Id == device.Id)
        {
            return file;
        }

        file.Dispose();
        return null;
    }

    // A holder also counts where we can see that it has the device open: it may have come by another node.
    protected override bool Trusts(Publication record) =>
        base.Trusts(record)
        || (record.FindPid() is { } pid && Credentials.Read(pid)?.Uid == record.Uid && OpenFiles.Scan(pid, (in file) => file.Id == device.Id).Count > 0);

    protected override Refusal? Vet(LockOptions options)
    {
        if (Files.Forbids(Path, R_OK))
        {
            return new(DriveLockReason.Denied, $"cannot open {Path}: {Errno.Text(Errno.EACCES)}; join the group that owns it, or run as root", Errno.EACCES);
        }

        if (options.Rescan && Files.Forbids($"{device.Sysfs}/uevent", W_OK))
        {
            return new(DriveLockReason.Denied, $"cannot have udev rescan {Path}: that needs root and a writable /sys", Errno.EACCES);
        }

        return options.Enforce && geteuid() != 0 ? new(DriveLockReason.Denied, $"cannot enforce a lock on {Path}: that needs root", Errno.EPERM) : null;
    }

    protected override PublishedClaim NewClaim(LockOptions options) => new DeviceClaim(this, options);

    protected override Refusal? ClaimKernel(PublishedClaim attempt)
    {
        var claim = (DeviceClaim)attempt;
        bool idle = claim.Options.Idle || claim.Options.Enforce;
        return flocks.StillRefused()
            ?? (idle ? RefuseIfOpen(flocks.IsProbing, claim.Warnings) : null)
            ?? (claimer ??= new NodeClaimer(this, flocks)).Claim(claim)
            ?? (claim.Options.Enforce ? Enforce(claim) : null);
    }

    public override SafeFileHandle OpenPlainly(bool writable) =>
        TryOpen(writable, 0, out int errno) ?? throw Errno.ToRefusal(errno, $"cannot open {Path}").ToException();

    protected override void WakeOnChange(PollWakeup wakeup) => Uevents.WakeOnRemoval(wakeup, device);

    public override Refusal MountedRefusal() =>
        Refusal.Mounted(Path, MountTable.Of(device.Volumes).ConvertAll(mount => new DriveMount(mount.Path)), Errno.EBUSY) with { Poll = TimeSpan.FromSeconds(1) };

    protected override Refusal? Unmount()
    {
        if (FindBlocker(out _, out Publication? enclosing) is null && enclosing is not null)
        {
            return Unmounter.UnmountAll(Path, device.Volumes);
        }

        if (flocks.StillRefused() is { } refusal)
        {
            return refusal;
        }

        // Keeps anyone from locking over the mount meanwhile. It is shared, because udisks waits for udev.
        using SafeFileHandle file = OpenPlainly(writable: false);
        return flocks.TakeShared(file) ?? Unmounter.UnmountAll(Path, device.Volumes);
    }

    private Refusal? Enforce(DeviceClaim claim)
    {
        claim.Enforce(new Enforcement(Path, [.. Nodes.Select(node => node.Id)]));

        // The kernel does not revoke what was opened between our first look and now.
        return RefuseIfOpen(flocks.IsProbing, claim.Warnings);
    }
}
