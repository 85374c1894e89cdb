using DiscLock.Backend;
using DiscLock.Cli.Linux;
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
        if (OperatingSystem.IsLinux())
        {
            return request.PassHandle
                ? throw new ExitException(ExitCode.Unsupported, "--pass-handle is for Windows; here the command can open the drive itself")
                : LinuxJob.Run(request, drives, command);
        }

        var wanted = new JobRequest(command, request.Options, Terminal.Warn)
        {
            Close = request.Close,
            PassHandle = request.PassHandle,
            Explain = request.Verbose ? Terminal.Say : null,
        };
        using IJob job = Jobs.PrepareCommand(wanted, drives);
        List<DriveLock> locks = request.Acquire(drives, job.Adapt(request.Options));
        JobNotices.WarnWhenLost(locks);
        return Jobs.Run(job, locks);
    }
}
