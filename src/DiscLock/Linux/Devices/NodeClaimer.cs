using DiscLock.Core;
using DiscLock.Linux.Mounts;
using DiscLock.Linux.Native;
using DiscLock.Linux.Publishing;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Devices;

/// <summary>Takes the kernel's locks on a drive's nodes, and notes what each one keeps out or why it is missing.</summary>
internal sealed class NodeClaimer(DeviceHandle drive, DeviceFlock flocks)
{
    private readonly BlockDevice device = drive.Device;
    private bool? isUdevsNode;

    private string Path => drive.Path;

    public Refusal? Claim(DeviceClaim claim)
    {
        // sg goes first: opening it sends the drive nothing, so a dumper that has claimed it is not disturbed.
        string? genericFault = OpenGeneric(claim, out bool genericBusy);
        if (genericBusy)
        {
            return Claimed();
        }

        // Only an open that is both exclusive and writable stops the kernel's polling for a new disc.
        bool exclusive = !claim.Options.Advisory;
        claim.File = drive.TryOpen(writable: exclusive, O_EXCL, out int errno);
        if (claim.File is null && errno == Errno.EBUSY && claim.Options.IgnoreMount && (drive.IsMounted || new VisibleMounts().Of(device.Volumes).Count > 0))
        {
            if (exclusive)
            {
                claim.Warnings.Add($"mounts and exclusive opens of {Path} are not kept out: the mounted file system holds the kernel's claim");
            }

            exclusive = false;
        }
        else if (claim.File is null)
        {
            return errno switch
            {
                Errno.EBUSY => drive.IsMounted ? drive.MountedRefusal() : Claimed(),
                Errno.EPERM => new(DriveLockReason.Denied, $"cannot open {Path}: a device cgroup forbids it (a container's, or an enforced lock out of sight)", errno) { Grace = PublishedHandle.Settling },
                _ => Errno.ToRefusal(errno, $"cannot open {Path}"),
            };
        }

        if (!exclusive)
        {
            // The exclusive open only showed that nobody else has claimed the drive.
            using SafeFileHandle? probe = claim.File;
            claim.File = drive.OpenPlainly(writable: false);
            claim.Generic?.Dispose();
            claim.Generic = null;
        }

        if (flocks.TakeExclusive(claim) is { } refusal)
        {
            return refusal;
        }

        Grade(claim, exclusive, genericFault);
        return null;
    }

    /// <summary>Holds the <c>sg</c> node open, which refuses exclusive opens of it. Returns why that could not be done.</summary>
    private string? OpenGeneric(DeviceClaim claim, out bool busy)
    {
        busy = false;
        if (!device.IsOptical)
        {
            return null;
        }

        if (device.Generic is not { } node)
        {
            return "it has no sg node, or sysfs does not show one";
        }

        if (node.Locate(drive.Given) is not { } generic)
        {
            return $"{node.UsualPath} is not here";
        }

        claim.Generic = Files.Open(generic, O_RDONLY | O_NONBLOCK);
        busy = claim.Generic is null && Errno.Last == Errno.EBUSY;
        return claim.Generic is null ? $"cannot open {generic}: {Errno.Text(Errno.Last)}" : null;
    }

    private void Grade(DeviceClaim claim, bool exclusive, string? genericFault)
    {
        if (isUdevsNode ??= IsUdevsNode(claim.Handle))
        {
            claim.Protection |= Protection.UdevProbes;
        }
        else
        {
            claim.Warnings.Add($"udev is not kept out: {Path} is a copy of the host's node, and flock follows the node; bind-mount the host's own");
        }

        if (!exclusive)
        {
            return;
        }

        claim.Protection |= Protection.Mounts | Protection.ExclusiveOpens | (claim.Generic is null ? 0 : Protection.GenericExclusiveOpens);
        if (genericFault is not null)
        {
            claim.Warnings.Add($"programs that claim {Path} through sg are not kept out: {genericFault}");
        }

        if (device.IsOptical && (fcntl(claim.Handle, F_GETFL, 0) & O_RDWR) != 0)
        {
            claim.Protection |= Protection.MediaPolling;
        }
        else if (device.IsOptical)
        {
            claim.Warnings.Add($"the kernel goes on polling {Path} for a new disc: stopping that needs write permission");
        }
    }

    /// <summary>Whether this is the inode that udev locks: the one in devtmpfs, under its usual name or bind-mounted from there.</summary>
    private bool IsUdevsNode(SafeFileHandle node)
    {
        string usual = device.Node?.UsualPath ?? Path;
        return MountTable.Of([Files.Stat(node).Dev], drive.MountInfo ?? MountTable.OwnText()).Exists(mount => mount.Type == "devtmpfs" && (Path == usual || $"/dev{mount.Root}" == usual));
    }

    /// <summary>Waiting for this is free for the drive: a refused exclusive open never reaches its driver.</summary>
    private Refusal Claimed() => new(DriveLockReason.Busy, $"{Path} is claimed by another program", Errno.EBUSY)
    {
        Grace = PublishedHandle.Settling,
        Poll = Publication.Poll,
        Diagnose = () => drive.Describe(new Survey([drive])) switch
        {
            { Owner: { } owner } status => Refusal.Locked(Path, owner, status.Openers, Errno.EBUSY),
            { Mounts.Count: > 0 } status => Refusal.Mounted(Path, status.Mounts, Errno.EBUSY),
            { Openers.Count: > 0 } status => new(DriveLockReason.Busy, $"{Path} is claimed by another program; it is open in {Wording.Processes(status.Openers)}", Errno.EBUSY),
            var status => new(DriveLockReason.Busy, string.Join("; ", [$"{Path} is claimed by a program or mount out of sight", .. status.Unseen]), Errno.EBUSY),
        },
    };
}
