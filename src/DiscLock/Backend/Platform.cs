using System.Runtime.InteropServices;
using DiscLock.Threading;

namespace DiscLock.Backend;

/// <summary>The operating system's back ends. This base class is a system that has none: only <c>VirtualDrive</c> works there.</summary>
internal class Platform
{
    public virtual ISupervision Supervision => throw Unsupported();

    public virtual IDriveHandle Open(string spelling) => throw Unsupported();

    public virtual List<IDriveHandle> List() => throw Unsupported();

    public virtual IArrivals WatchArrivals() => throw Unsupported();

    public virtual Wakeup CreateWakeup() => new EventWakeup();

    /// <summary>Runs the command's <paramref name="main"/>, unless this process has another part to play in a job, such as a keeper's.</summary>
    /// <param name="arguments">The process's arguments.</param>
    /// <param name="main">Carries out a command line, and returns the exit code.</param>
    /// <param name="warn">Tells the user of a mishap.</param>
    public virtual int Enter(string[] arguments, Func<string[], int> main, Action<string> warn) => main(arguments);

    /// <summary>The job of <c>run</c>, which may get any of the drives.</summary>
    /// <exception cref="JobException">The command cannot be found or run.</exception>
    public virtual IJob PrepareCommand(JobRequest request, List<IDriveHandle> drives) => throw Unsupported();

    /// <summary>The job of <c>lock</c>.</summary>
    /// <param name="pid">The lock's owner, or null for the process that called us.</param>
    /// <param name="warn">Tells the user of a doubt about the owner.</param>
    /// <exception cref="JobException">There is no such process.</exception>
    public virtual IJob PrepareOwner(int? pid, Action<string> warn) => throw Unsupported();

    /// <summary>The error for a spelling that names no drive, with the drives that there are.</summary>
    public DriveLockException NoSuchDrive(string problem, int nativeCode = 0)
    {
        List<string> paths = List().ConvertAll(drive => drive.Path);
        string drives = paths.Count == 0 ? "this system has no optical drive" : $"the optical drives are {string.Join(", ", paths)}";
        return new DriveLockException(DriveLockReason.Absent, $"{problem}; {drives}", nativeCode);
    }

    private static DriveLockException Unsupported() => new(
        DriveLockReason.Unsupported,
        $"drives and images can be locked on Windows and on x64 or arm64 Linux, not on {RuntimeInformation.RuntimeIdentifier}");
}
