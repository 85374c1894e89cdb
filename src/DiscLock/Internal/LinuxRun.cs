using System.ComponentModel;
using DiscLock.ClassDriver;
using DiscLock.Linux;
using DiscLock.Linux.Devices;
using DiscLock.Linux.Jobs;

namespace DiscLock.Internal;

/// <summary>The library's part of <c>disclock run</c> on Linux. The command adds signals, waiting for its child, and the keeper.</summary>
internal sealed class LinuxRun : IDisposable
{
    private readonly CommandJob job;

    /// <summary>Finds the command, and begins to prepare for letting it in.</summary>
    /// <exception cref="Win32Exception">There is no such program.</exception>
    public LinuxRun(string[] command, List<OpticalDrive> drives, bool advisory)
    {
        Executable program = Executable.Find(command, out int errno) ?? throw new Win32Exception(errno);
        MayBeFiltered = !advisory && drives.Exists(IsDevice);
        job = new CommandJob(program, MayBeFiltered);
    }

    public bool MayBeFiltered { get; }

    /// <inheritdoc cref="CommandJob.Obstacle"/>
    public string? Obstacle => job.Obstacle;

    /// <inheritdoc cref="CommandJob.KeepsLocks"/>
    public bool KeepsLocks => job.KeepsLocks;

    /// <inheritdoc cref="CommandJob.KeepsFilter"/>
    public bool KeepsFilter => job.KeepsFilter;

    public static bool IsDevice(OpticalDrive drive) => drive.Handle is RuledHandle { Drive: LinuxFileObject { Drive: DeviceDrive } };

    /// <summary>Whether the job has not unlocked it.</summary>
    public static bool IsHeld(DriveLock held) => !((LinuxLock)held.Held).Published.IsReleased;

    /// <inheritdoc cref="CommandJob.IsFiltered"/>
    public bool IsFiltered(List<DriveLock> locks) => job.IsFiltered(LinuxKeeping.Published(locks));

    /// <summary>Returns the command's pid.</summary>
    /// <exception cref="Win32Exception">It could not be started.</exception>
    public int Start(List<DriveLock> locks, LinuxKeeping keeping, bool close)
    {
        int errno = job.Start(out int pid, LinuxKeeping.Published(locks), keeping.Store, close);
        return errno == 0 ? pid : throw new Win32Exception(errno);
    }

    /// <inheritdoc cref="CommandJob.Attend"/>
    public bool Attend(Action<string> warn, Action leavesGroup) => job.Attend(warn, leavesGroup);

    /// <inheritdoc cref="CommandJob.StopServing"/>
    public void StopServing() => job.StopServing();

    /// <inheritdoc cref="CommandJob.StopKeeping"/>
    public void StopKeeping() => job.StopKeeping();

    /// <inheritdoc cref="CommandJob.FindDescendants"/>
    public List<DriveOpener> FindDescendants() => job.FindDescendants();

    public void Dispose() => job.Dispose();
}
