using DiscLock.Backend;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using DiscLock.Linux.Records;
using DiscLock.Text;

namespace DiscLock.Linux.Devices;

/// <summary>Says why the kernel refused to open a drive's node.</summary>
internal static class ClaimRefusal
{
    public static Refusal For(ILinuxDrive drive, int errno)
    {
        if (errno == Errno.EPERM)
        {
            return new(DriveLockReason.Denied, $"cannot open {drive.Path}: a device cgroup forbids it (a container's, or an enforced lock out of sight)", errno) { Grace = Pace.Settling };
        }

        if (errno != Errno.EBUSY)
        {
            return Errno.ToRefusal(errno, $"cannot open {drive.Path}");
        }

        if (drive.IsMounted)
        {
            return drive.MountedRefusal();
        }

        // Waiting for this is free for the drive: a refused exclusive open never reaches its driver.
        return new(DriveLockReason.Busy, $"{drive.Path} is claimed by another program", errno) { Grace = Pace.Settling, Poll = Pace.Poll, Diagnose = () => Diagnose(drive) };
    }

    private static Refusal Diagnose(ILinuxDrive drive) => drive.Describe(new DriveUsers(drive), new ScanCache([])) switch
    {
        { Owner: { } owner } status => Refusal.Locked(drive.Path, owner, status.Openers, Errno.EBUSY),
        { Mounts.Count: > 0 } status => Refusal.Mounted(drive.Path, status.Mounts, Errno.EBUSY),
        { Openers.Count: > 0 } status => new(DriveLockReason.Busy, $"{drive.Path} is claimed by another program; it is open in {Wording.Processes(status.Openers)}", Errno.EBUSY),
        var status => new(DriveLockReason.Busy, string.Join("; ", [$"{drive.Path} is claimed by a program or mount out of sight", .. status.Unseen]), Errno.EBUSY),
    };
}
