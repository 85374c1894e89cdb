using DiscLock.Backend;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using DiscLock.Linux.Records;
using DiscLock.Threading;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Devices;

/// <summary>Takes the kernel's locks on a drive's nodes, and notes what each one keeps out or why it is missing.</summary>
internal sealed class DeviceLocks(DeviceDrive drive, LockOptions options, LockWarnings warnings) : IKernelLocks
{
    private static readonly TimeSpan FlockRetry = TimeSpan.FromMilliseconds(100);

    private readonly Lock sync = new();
    private SafeFileHandle? file, generic;
    private LossMonitor? loss;
    private Enforcement? enforcement;
    private bool released, mustRescan;

    public SafeFileHandle File => file!;

    public Protection Protection { get; private set; } = Protection.DiscLockUsers;

    public CancellationToken Lost
    {
        get
        {
            lock (sync)
            {
                if (!released)
                {
                    loss ??= new LossMonitor(WaitForLoss);
                }

                return loss?.Token ?? CancellationToken.None;
            }
        }
    }

    public List<SafeFileHandle> Descriptors => [.. new[] { file, generic, enforcement?.Link }.OfType<SafeFileHandle>()];

    private string Path => drive.Path;

    public Refusal? Take()
    {
        if (drive.Flocks.StillRefused() is { } flocked)
        {
            return flocked;
        }

        if ((options.Idle || options.Enforce) && RefuseIfOpen() is { } open)
        {
            return open;
        }

        if (Claim() is { } claimed)
        {
            return claimed;
        }

        return options.Enforce ? Enforce() : null;
    }

    public Refusal? Join(PublishedRecord enclosing)
    {
        Protection = enclosing.Record.Protection;
        if (options.Enforce && !Protection.HasFlag(Protection.AllAccess))
        {
            return new(DriveLockReason.Unsupported, $"cannot enforce {Path} inside the lock \"{enclosing.Record.Name}\"; enforce that lock instead");
        }

        if (!Protection.HasFlag(Protection.Mounts) && !options.Advisory)
        {
            warnings.Add($"mounts and exclusive opens of {Path} are not kept out: the enclosing lock \"{enclosing.Record.Name}\" is advisory");
        }

        file = drive.Open(writable: true);
        mustRescan = options.Rescan;
        return null;
    }

    public bool HasRival(SafeFileHandle record, List<Listener> others)
    {
        bool hasRival = drive.FindHolder(others) is not null;
        mustRescan = options.Rescan && !hasRival;
        return hasRival;
    }

    public void Release(bool revoke)
    {
        lock (sync)
        {
            released = true;
            loss?.Dispose();
            enforcement?.End(revoke);
            generic?.Dispose();
            if (revoke && file is { IsClosed: false })
            {
                flock(file, LOCK_UN);
            }

            file?.Dispose();
        }

        if (mustRescan)
        {
            Files.WriteText($"{drive.Device.Sysfs}/uevent", "change");
        }
    }

    private Refusal? RefuseIfOpen() => new DriveUsers(drive).RefuseIfOpen(drive.Flocks.IsProbing, warnings);

    private Refusal? Enforce()
    {
        enforcement = new Enforcement(Path, [.. drive.Nodes.Select(node => node.Id)]);
        Protection |= Protection.AllAccess;

        // Watches for unplugging, since another device may then get these numbers.
        _ = Lost;

        // The kernel does not revoke what was opened between our first look and now.
        return RefuseIfOpen();
    }

    private Refusal? Claim()
    {
        // sg goes first: opening it sends the drive nothing, so a dumper that has claimed it is not disturbed.
        string? genericFault = OpenGeneric(out bool genericBusy);
        if (genericBusy)
        {
            return ClaimRefusal.For(drive, Errno.EBUSY);
        }

        // Only an open that is both exclusive and writable stops the kernel's polling for a new disc.
        bool exclusive = !options.Advisory;
        file = drive.TryOpen(writable: exclusive, O_EXCL, out int errno);
        if (file is null && errno == Errno.EBUSY && options.IgnoreMount && drive.IsMountedAnywhere)
        {
            if (exclusive)
            {
                warnings.Add($"mounts and exclusive opens of {Path} are not kept out: the mounted file system holds the kernel's claim");
            }

            exclusive = false;
        }
        else if (file is null)
        {
            return ClaimRefusal.For(drive, errno);
        }

        if (!exclusive)
        {
            // The exclusive open only showed that nobody else has claimed the drive.
            using SafeFileHandle? probe = file;
            file = drive.OpenPlainly();
            generic?.Dispose();
            generic = null;
        }

        if (drive.Flocks.TakeExclusive(File, out bool underUdev) is { } refusal)
        {
            return refusal;
        }

        if (underUdev)
        {
            OwnThread.Start("disclock-flock", TakeFlockWhenFree);
        }

        Grade(exclusive, genericFault);
        return null;
    }

    /// <summary>Holds the <c>sg</c> node open, which refuses exclusive opens of it. Returns why that could not be done.</summary>
    private string? OpenGeneric(out bool busy)
    {
        busy = false;
        if (!drive.Device.IsOptical)
        {
            return null;
        }

        if (drive.Device.Generic is not { } node)
        {
            return "it has no sg node, or sysfs does not show one";
        }

        if (node.Locate(drive.Given) is not { } path)
        {
            return $"{node.UsualPath} is not here";
        }

        generic = Files.Open(path, O_RDONLY | O_NONBLOCK);
        busy = generic is null && Errno.Last == Errno.EBUSY;
        return generic is null ? $"cannot open {path}: {Errno.Text(Errno.Last)}" : null;
    }

    private void Grade(bool exclusive, string? genericFault)
    {
        if (drive.IsUdevsNode(File))
        {
            Protection |= Protection.UdevProbes;
        }
        else
        {
            warnings.Add($"udev is not kept out: {Path} is a copy of the host's node, and flock follows the node; bind-mount the host's own");
        }

        if (!exclusive)
        {
            return;
        }

        Protection |= Protection.Mounts | Protection.ExclusiveOpens | (generic is null ? 0 : Protection.GenericExclusiveOpens);
        if (genericFault is not null)
        {
            warnings.Add($"programs that claim {Path} through sg are not kept out: {genericFault}");
        }

        if (drive.Device.IsOptical && (fcntl(File, F_GETFL, 0) & O_RDWR) != 0)
        {
            Protection |= Protection.MediaPolling;
        }
        else if (drive.Device.IsOptical)
        {
            warnings.Add($"the kernel goes on polling {Path} for a new disc: stopping that needs write permission");
        }
    }

    /// <summary>Takes the exclusive flock as soon as the udev worker that started us lets go of its shared one.</summary>
    private void TakeFlockWhenFree()
    {
        while (true)
        {
            lock (sync)
            {
                if (released || File.IsClosed || flock(File, LOCK_EX | LOCK_NB) == 0)
                {
                    return;
                }
            }

            Thread.Sleep(FlockRetry);
        }
    }

    private bool WaitForLoss(CancellationToken ended)
    {
        bool isLost = DeviceLoss.Wait(drive, ended);
        lock (sync)
        {
            if (isLost && !released)
            {
                enforcement?.Detach();
            }
        }

        return isLost;
    }
}
