using System.ComponentModel;
using System.Diagnostics;
using System.Runtime.InteropServices;
using DiscLock.Cli.Locking;
using DiscLock.Cli.Output;
using DiscLock.Internal;

namespace DiscLock.Cli.Windows;

/// <summary><c>run</c> on Windows.</summary>
internal static class WindowsJob
{
    public static int Run(LockRequest request, List<OpticalDrive> drives, string[] command)
    {
        ProcessStartInfo start = WindowsProgram.Prepare(command);
        List<DriveLock> locks = request.Acquire(drives, Locks.ForCommand(request.Options, request.PassHandle));
        foreach ((string name, string value) in Locks.Variables(locks))
        {
            start.Environment[name] = value;
        }

        foreach (DriveLock held in locks.Where(held => request.Verbose && WindowsJobs.IsTurnOnly(held)))
        {
            Terminal.Say($"this is a turn, not the driver's lock, which would keep the command out of {held.Drive.Path} too; see --pass-handle");
        }

        // The console sends these to the command too. We stay to pass on its exit code.
        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, context => context.Cancel = true);
        using var quit = PosixSignalRegistration.Create(PosixSignal.SIGQUIT, context => context.Cancel = true);
        JobNotices.WarnWhenLost(locks);
        try
        {
            return WindowsJobs.Run(locks, start, request.Close, JobNotices.WarnOfLeftovers);
        }
        catch (Win32Exception failure)
        {
            throw new ExitException(ExitCode.CannotRun, $"cannot run '{command[0]}': {Marshal.GetPInvokeErrorMessage(failure.NativeErrorCode).TrimEnd('.', ' ', '\r', '\n')}");
        }
    }
}
