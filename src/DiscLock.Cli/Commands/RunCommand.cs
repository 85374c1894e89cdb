using DiscLock.Cli.Linux;
using DiscLock.Cli.Locking;
using DiscLock.Cli.Windows;

namespace DiscLock.Cli.Commands;

/// <summary><c>disclock run</c>.</summary>
internal static class RunCommand
{
    public static int Execute(LockRequest request, string[] command)
    {
        List<OpticalDrive> drives = CommandLine.Open(request.Drives);
        if (OperatingSystem.IsWindows())
        {
            return WindowsJob.Run(request, drives, command);
        }

        if (request.PassHandle)
        {
            throw new ExitException(ExitCode.Unsupported, "--pass-handle is for Windows; here the command can open the drive itself");
        }

        return LinuxJob.Run(request, drives, command);
    }
}
