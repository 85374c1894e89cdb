using DiscLock.Backend;
using DiscLock.Cli.Locking;
using DiscLock.Cli.Output;
using DiscLock.Internal;

namespace DiscLock.Cli.Commands;

/// <summary><c>disclock run</c>.</summary>
internal static class RunCommand
{
    public static int Execute(LockRequest request, string[] command)
    {
        List<OpticalDrive> drives = CommandLine.Open(request.Drives);
        using IJob job = Jobs.PrepareCommand(request.JobOf(command) with { Lost = Terminal.WarnOfLoss }, drives);
        List<DriveLock> locks = request.Acquire(drives, job.Adapt(request.Options));
        return Jobs.Run(job, locks);
    }
}
