using DiscLock.Backend;
using DiscLock.Format;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Monitoring;
using DiscLock.Linux.Native;
using DiscLock.Linux.Records;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Devices;

/// <summary>The kernel's locks on a device. This half takes and ends them; the other serves them while they last.</summary>
/// <remarks>Their <see cref="PublishedLock"/> owns them. Once they have begun, every change is made under its lock, which the monitor shares.</remarks>
internal sealed partial class DeviceLocks(DeviceDrive drive, LockOptions options, LockWarnings warnings, Lock sync) : IKernelLocks
{
    private readonly DeviceClaims claims = new(drive, warnings);
    private SafeFileHandle? file, link;
    private Protection withoutClaims = Protection.DiscLockUsers;
    private Enforcement? enforcement;
    private UdevCatchUp? udev;
    private bool isJoined, hasBegun;

    public Protection Protection => withoutClaims | claims.Protection;

    public SafeFileHandle File => file!;

    public List<SafeFileHandle> Descriptors
    {
        get
        {
            List<SafeFileHandle> all = link is null ? [File] : [File, link];
            Claims.ForEach(claim => all.Add(claim.Descriptor));
            Flocks.ForEach(held => all.Add(held.File));
            return enforcement is null ? all : [.. all, enforcement.Link];
        }
    }

    public Action? Changed { get; set; }

    private SysfsDevice Device => drive.Device;

    public Refusal? Take(PublishedRecord? enclosing)
    {
        if (enclosing is not null)
        {
            return Join(enclosing.Record) ?? drive.Disc.Examine(Target, options);
        }

        if (drive.StillRefused(options) is { } unchanged)
        {
            return unchanged;
        }

        if ((options.Idle || options.Enforce) && RefuseIfOpen() is { } open)
        {
            return open;
        }

        if (Open(claim: !options.Advisory) is { } claimed)
        {
            return claimed;
        }

        if (TakeFlocks() is { } flocked)
        {
            return flocked;
        }

        if (options.WithDisc && drive.Disc.Examine(Target, options) is { } otherKind)
        {
            return otherKind;
        }

        return options.Enforce ? Enforce() : null;
    }

    public bool Mark(SafeFileHandle record)
    {
        link = FollowedLink.Publish(drive, record);
        return true;
    }

    public bool HasRival(List<SocketName> others) => LockNames.Records(others).Exists(drive.Trusts);

    public void Begin(Predicate<int>? isOfJob)
    {
        IsOfJob = isOfJob;
        hasBegun = true;
        if (Device.IsOptical && Device.IsBlock && !isJoined)
        {
            udev = new UdevCatchUp(Device);
            OldKernels.WarnOfStaleSize(drive.Path, warnings);
        }

        BeginServing();
    }

    public void Dispose()
    {
        EndServing();
        bool mustRescan = hasBegun && options.Rescan;
        bool isUdevBehind = udev?.IsBehind(isEnforced: enforcement is not null, hidChange: Door?.HidChange == true) == true;
        enforcement?.End();
        claims.Release();
        foreach (LendableFlock held in Flocks)
        {
            // Closing is not enough while a child that is being started has a copy.
            if (!held.File.IsClosed)
            {
                flock(held.File, LOCK_UN);
            }

            held.File.Dispose();
        }

        file?.Dispose();
        link?.Dispose();
        if (mustRescan || isUdevBehind)
        {
            UdevCatchUp.Rescan(Device, drive.Path, warnings);
        }
    }

    /// <summary>The enclosing lock has the flock. If it has left the claims free, we take them.</summary>
    private Refusal? Join(LockRecord enclosing)
    {
        isJoined = true;
        withoutClaims = enclosing.Protection;
        if (options.Enforce && !withoutClaims.HasFlag(Protection.AllAccess))
        {
            return new(DriveLockReason.Unsupported, $"cannot enforce {drive.Path} inside the lock \"{enclosing.Name}\"; enforce that lock instead");
        }

        if (!options.Advisory && (withoutClaims & (Protection.ExclusiveOpens | Protection.GenericExclusiveOpens)) == 0)
        {
            return Open(claim: true);
        }

        file = drive.Open(writable: IsForHolder);
        if (options.WithDisc && drive.Disc.Check(file, options) is { } empty)
        {
            return empty;
        }

        if (!Device.IsBlock)
        {
            GiveUpGeneric();
        }

        return null;
    }

    /// <summary>Opens the drive. Even where no claim is wanted, trying for it shows that nobody else has it.</summary>
    private Refusal? Open(bool claim)
    {
        if (Device.IsBlock && !claims.TryTake(writable: claim, out int refused))
        {
            if (refused != Errno.EBUSY || !options.IgnoreMount || !drive.IsMountedAnywhere)
            {
                return ClaimRefusal.For(drive, refused);
            }

            if (claim)
            {
                warnings.Add($"mounts and exclusive opens of {drive.Path} are not kept out: the mounted file system holds the kernel's claim");
            }

            claim = false;
        }

        // The flock has a descriptor of its own, so that it stays when the claim is lent. Some kernels refuse a mount while that is writable.
        file = drive.TryOpen(writable: !Device.IsBlock || (claim && IsForHolder), 0, out int errno);
        if (file is null)
        {
            return ClaimRefusal.For(drive, errno);
        }

        if (options.WithDisc && drive.Disc.Check(file, options) is { } empty)
        {
            return empty;
        }

        if (!claim)
        {
            claims.Release();
        }
        else if (Device.IsBlock)
        {
            claims.Grade();
        }
        else
        {
            claims.Adopt(file, isFlocked: !isJoined);
        }

        return null;
    }

    private Refusal? TakeFlocks()
    {
        if (TakeFlock(drive.Flocks, file!, Device.Id) is { } refusal)
        {
            return refusal;
        }

        if (!Device.IsBlock)
        {
            // udev never opens an sg node.
            if (options.Advisory)
            {
                GiveUpGeneric();
            }

            return null;
        }

        if (drive.WholeDisk is not { } disk)
        {
            GradeFlock(drive, file!);
            return null;
        }

        // For a partition, udev locks the whole disk.
        if (disk.TryOpen(writable: false, 0, out int errno) is not { } diskFile)
        {
            warnings.Add($"udev is not kept out: cannot open {disk.Path}, the disk that {drive.Path} is part of: {Errno.Text(errno)}");
            return null;
        }

        GradeFlock(disk, diskFile);
        return TakeFlock(disk.Flocks, diskFile, disk.Device.Id);
    }

    private Refusal? TakeFlock(DeviceFlock flocks, SafeFileHandle node, NodeId id)
    {
        var held = new LendableFlock(node, id);
        Flocks.Add(held);
        Refusal? refusal = flocks.TakeExclusive(node, out bool underUdev);

        // The monitor takes it as soon as the udev worker that started us lets go of its shared one.
        held.IsLent = underUdev;
        return refusal;
    }

    private void GradeFlock(DeviceDrive node, SafeFileHandle open)
    {
        if (node.IsUdevsNode(open))
        {
            withoutClaims |= Protection.UdevProbes;
        }
        else
        {
            warnings.Add($"udev is not kept out: {node.Path} is a copy of the host's node, and flock follows the node; bind-mount the host's own");
        }
    }

    /// <summary>Any open of <c>sg</c> refuses exclusive ones, so a lock that is to leave those free keeps none.</summary>
    private void GiveUpGeneric()
    {
        Flocks.Clear();
        new Claim(file!, Device.Id, drive.Path, static () => null).Lend();
    }

    private Refusal? RefuseIfOpen() => new DriveUsers(drive).RefuseIfOpen(drive.Flocks.IsProbing, warnings);

    private Refusal? Enforce()
    {
        enforcement = new Enforcement(drive.Path, [.. drive.Nodes.Select(node => node.Id)], options.OwnerPid);
        withoutClaims |= Protection.AllAccess;

        // The kernel does not revoke what was opened between our first look and now.
        return RefuseIfOpen();
    }
}
