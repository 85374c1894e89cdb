using DiscLock.Backend;
using DiscLock.Cli.Locking;
using DiscLock.Cli.Output;
using DiscLock.Internal;

namespace DiscLock.Cli.Commands;

/// <summary><c>disclock lock</c>.</summary>
internal static class LockCommand
{
    public static int Execute(LockRequest request, int? pid)
    {
        List<OpticalDrive> drives = CommandLine.Open(request.Drives);
        using IJob job = Jobs.PrepareOwner(pid, Terminal.Warn);
        List<DriveLock> locks = request.Acquire(drives, job.Adapt(request.Options));
        Jobs.Run(job, locks);
        if (request.Any)
        {
            // A script has no other way to learn which drive it got.
            Terminal.PrintPath(locks[0].Drive.Path);
        }

        return 0;
    }
}
