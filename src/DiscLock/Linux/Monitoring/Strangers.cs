using DiscLock.Backend;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Text;

namespace DiscLock.Linux.Monitoring;

/// <summary>Finds out whether a lent claim is with the job, or with someone who got in while the lock stood aside.</summary>
internal sealed class Strangers(ILinuxDrive drive)
{
    private Borrower? mounter;
    private List<DriveMount> jobMounts = [];

    /// <summary>A warning, or null.</summary>
    public string? Find(Claim claim, Borrower borrower)
    {
        DriveStatus status = drive.Describe(new DriveUsers(drive), new ScanCache([]));
        const string When = "while the lock had stepped aside for the job";
        if (claim.Node.Type == Statx.Block && status.Mounts.Count > 0)
        {
            return IsJobsMount(status.Mounts, borrower) ? null : $"{claim.Path} was mounted on {Wording.Mounts(status.Mounts)} by another program {When}";
        }

        List<DriveOpener> openers = [.. status.Openers.Where(opener => opener.Node == claim.Path && !Wording.IsOurs(opener))];
        if (openers.Exists(opener => borrower.IsOfJob(opener.Pid)) || (openers.Count == 0 && borrower.Mounts))
        {
            return null;
        }

        // A caller that we cannot inspect may well have it open.
        if (status.Unseen.Count > 0 && IsHidden(borrower.Pid))
        {
            return null;
        }

        return $"{claim.Path} was claimed by {(openers.Count > 0 ? Wording.Processes(openers) : "a program out of sight")} {When}";
    }

    private static bool IsHidden(int pid) => ProcessInfo.Read(pid) is { IsZombie: false } && Files.ReadLink($"/proc/{pid}/cwd") is null;

    private bool IsJobsMount(IReadOnlyList<DriveMount> mounts, Borrower borrower)
    {
        if (borrower.Mounts && !ReferenceEquals(borrower, mounter))
        {
            mounter = borrower;
            if (borrower.MountPoint is null || mounts.Any(mount => mount.Path == borrower.MountPoint))
            {
                jobMounts = [.. mounts];
            }
        }

        return mounts.Any(mount => jobMounts.Exists(known => known.Path == mount.Path));
    }
}
