using DiscLock.Backend;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Text;

namespace DiscLock.Linux.Monitoring;

/// <summary>Finds out whether a lent claim is with the job, or with someone who got in while the lock stood aside.</summary>
internal sealed class Strangers(ILinuxDrive drive)
{
    private const string When = "while the lock had stepped aside for the job";

    /// <summary>Whether a stranger waits for our flock, and would get it if we let go.</summary>
    public static bool WaitFor(LendableFlock flock, Borrower borrower)
    {
        Statx node = Files.Stat(flock.File);
        return FlockTable.ReadWaiters().Exists(entry => entry.IsOn(node) && !borrower.IsOfJob(entry.Pid));
    }

    /// <summary>A warning, or null. udev's shared flock passes by itself.</summary>
    public string? Find(LendableFlock flock, Borrower borrower)
    {
        Statx node = Files.Stat(flock.File);
        FlockEntry? taken = FlockTable.Read().Find(entry => entry.IsOn(node) && !entry.IsShared && !borrower.IsOfJob(entry.Pid));
        return taken is not null && ProcessInfo.Read(taken.Pid) is { } process ? $"{drive.Path} was flocked by {process.Command} (pid {taken.Pid}) {When}" : null;
    }

    /// <summary>A warning, or null.</summary>
    public string? Find(Claim claim, Loan loan, Borrower borrower)
    {
        DriveStatus status = drive.Describe(new DriveUsers(drive), new ScanCache([]));
        if (claim.Node.Type == Statx.Block && status.Mounts.Count > 0)
        {
            return IsJobsMount(status.Mounts, loan) ? null : $"{claim.Path} was mounted on {Wording.Mounts(status.Mounts)} by another program {When}";
        }

        List<DriveOpener> openers = [.. status.Openers.Where(opener => opener.Node == claim.Path && !Wording.IsOurs(opener))];
        if (openers.Exists(opener => borrower.IsOfJob(opener.Pid)) || (openers.Count == 0 && loan.NewMounts.Count + loan.JobMounts.Count > 0))
        {
            return null;
        }

        // A caller that we cannot inspect may well have it open.
        if (status.Unseen.Count > 0 && ProcessInfo.IsHidden(borrower.Pid))
        {
            return null;
        }

        return $"{claim.Path} was claimed by {(openers.Count > 0 ? Wording.Processes(openers) : "a program out of sight")} {When}";
    }

    private static bool IsJobsMount(IReadOnlyList<DriveMount> mounts, Loan loan)
    {
        // A second mount point shares the first one's claim, so one that is the job's speaks for all.
        string[] paths = [.. mounts.Select(mount => mount.Path)];
        bool isJobs = loan.JobMounts.Overlaps(paths) || loan.NewMounts.Exists(call => call.MountPoint is null || paths.Contains(call.MountPoint));
        loan.NewMounts.Clear();
        if (isJobs)
        {
            loan.JobMounts.UnionWith(paths);
        }

        return isJobs;
    }
}
