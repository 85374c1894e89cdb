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
        return OperatingSystem.IsWindows() ? WindowsJob.Run(request, drives, command)
            : request.PassHandle ? throw new ExitException(ExitCode.Unsupported, "--pass-handle is for Windows; here the command can open the drive itself")
            : LinuxJob.Run(request, drives, command);
    }
}
