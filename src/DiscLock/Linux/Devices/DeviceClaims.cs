using DiscLock.Backend;
using DiscLock.Linux.Monitoring;
using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Devices;

/// <summary>Takes the kernel's claims on a drive's <c>sr</c> and <c>sg</c> nodes, and notes what they keep out or why one is missing.</summary>
internal sealed class DeviceClaims(DeviceDrive drive, LockWarnings warnings)
{
    private string? genericFault;

    /// <summary>It is replaced, never changed, so any thread may read it.</summary>
    public List<Claim> All { get; private set; } = [];

    public Protection Protection { get; private set; }

    /// <summary>Takes all or none.</summary>
    /// <param name="writable">Only an open that is both exclusive and writable stops the kernel's polling for a new disc.</param>
    /// <param name="errno">Why that failed.</param>
    public bool TryTake(bool writable, out int errno)
    {
        // sg goes first: opening it sends the drive nothing, so a dumper that has claimed it is not disturbed.
        errno = Errno.EBUSY;
        if (!TakeGeneric())
        {
            return false;
        }

        if (drive.TryOpen(writable, O_EXCL, out errno) is not { } block)
        {
            Release();
            return false;
        }

        All = [BlockClaim(block), .. All];
        return true;
    }

    /// <summary>For a drive without a block node, whose one descriptor is both the claim and the bearer of the flock.</summary>
    public void Adopt(SafeFileHandle generic, bool isFlocked)
    {
        All = [new Claim(generic, drive.Device.Id, drive.Path, () => ReopenGenericOnly(isFlocked))];
        Protection = Protection.GenericExclusiveOpens;
    }

    /// <summary>Works out what the claims keep out, once it is certain that they stay.</summary>
    public void Grade()
    {
        Protection = Protection.Mounts | Protection.ExclusiveOpens | (All.Count > 1 ? Protection.GenericExclusiveOpens : 0);
        if (genericFault is not null)
        {
            warnings.Add($"programs that claim {drive.Path} through sg are not kept out: {genericFault}");
        }

        if (drive.Device.IsOptical && (fcntl(All[0].Descriptor, F_GETFL, 0) & O_RDWR) != 0)
        {
            Protection |= Protection.MediaPolling;
        }
        else if (drive.Device.IsOptical)
        {
            warnings.Add($"the kernel goes on polling {drive.Path} for a new disc: stopping that needs write permission");
        }
    }

    /// <param name="beforeClosing">Called once they are no longer listed.</param>
    public void Release(Action? beforeClosing = null)
    {
        List<Claim> claims = All;
        All = [];
        Protection = Protection.None;
        beforeClosing?.Invoke();
        claims.ForEach(claim => claim.Descriptor.Dispose());
    }

    private static Claim GenericClaim(SafeFileHandle descriptor, NodeId node, string path) => new(descriptor, node, path, () => DeviceNode.Open(path, node, writable: false, 0, out _));

    private Claim BlockClaim(SafeFileHandle descriptor) => new(descriptor, drive.Device.Id, drive.Path, () => drive.TryOpen(writable: true, O_EXCL, out _));

    private SafeFileHandle? ReopenGenericOnly(bool isFlocked)
    {
        SafeFileHandle? file = drive.TryOpen(writable: true, 0, out _);
        if (file is not null && isFlocked)
        {
            flock(file, LOCK_EX | LOCK_NB);
        }

        return file;
    }

    /// <summary>Holds the <c>sg</c> node open, which refuses exclusive opens of it. False if another program has claimed it.</summary>
    private bool TakeGeneric()
    {
        genericFault = null;
        if (!drive.Device.IsOptical)
        {
            return true;
        }

        if (drive.Device.Generic is not { } node)
        {
            genericFault = "it has no sg node, or sysfs does not show one";
        }
        else if (node.Locate(drive.Given) is not { } path)
        {
            genericFault = $"{node.UsualPath} is not here";
        }
        else if (DeviceNode.Open(path, node.Id, writable: false, 0, out int errno) is { } generic)
        {
            All = [GenericClaim(generic, node.Id, path)];
        }
        else
        {
            genericFault = $"cannot open {path}: {Errno.Text(errno)}";
            return errno != Errno.EBUSY;
        }

        return true;
    }
}
