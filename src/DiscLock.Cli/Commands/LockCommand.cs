using DiscLock.Cli.Linux;
using DiscLock.Cli.Locking;
using DiscLock.Cli.Output;
using DiscLock.Cli.Windows;

namespace DiscLock.Cli.Commands;

/// <summary><c>disclock lock</c>.</summary>
internal static class LockCommand
{
    public static int Execute(LockRequest request, int? pid)
    {
        List<OpticalDrive> drives = CommandLine.Open(request.Drives);
        List<DriveLock> locks = OperatingSystem.IsWindows() ? WindowsOwnedLock.Take(request, drives, pid) : LinuxOwnedLock.Take(request, drives, pid);
        if (request.Any)
        {
            // A script has no other way to learn which drive it got.
            Terminal.PrintPath(locks[0].Drive.Path);
        }

        return 0;
    }
}
