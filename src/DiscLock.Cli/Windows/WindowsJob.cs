using System.ComponentModel;
using System.Diagnostics;
using System.Runtime.InteropServices;
using DiscLock.Cli.Locking;
using DiscLock.Cli.Output;
using DiscLock.Internal;
using DiscLock.Windows.Devices;
using DiscLock.Windows.Native;
using DiscLock.Windows.Turns;

namespace DiscLock.Cli.Windows;

/// <summary><c>run</c> on Windows. The command inherits the lock's handles, so the lock lasts as long as it does, whatever becomes of us.</summary>
internal static class WindowsJob
{
    public static int Run(LockRequest request, List<OpticalDrive> drives, string[] command)
    {
        var start = new ProcessStartInfo(WindowsProgram.Find(command), command[1..]);
        List<DriveLock> locks = request.Acquire(drives, Locks.ForCommand(request.Options, request.PassHandle));

        // The console sends these to the command too. We stay to pass on its exit code.
        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, context => context.Cancel = true);
        using var quit = PosixSignalRegistration.Create(PosixSignal.SIGQUIT, context => context.Cancel = true);
        int code;
        try
        {
            Bequeath(locks, start.Environment, request.Verbose);
            using Process process = Process.Start(start)!;
            JobNotices.WarnWhenLost(locks);
            process.WaitForExit();
            code = process.ExitCode;
        }
        catch (Win32Exception failure)
        {
            throw new ExitException(ExitCode.CannotRun, $"cannot run '{command[0]}': {Errors.Text(failure.NativeErrorCode)}");
        }
        finally
        {
            locks.ForEach(held => held.Dispose());
        }

        List<OpticalDrive> kept = locks.ConvertAll(held => held.Drive).FindAll(drive => drive.Guarded.Peek()?.Diagnosed().Holder?.Pid == Environment.ProcessId);
        foreach (DriveStatus drive in OpticalDrives.GetStatus(kept))
        {
            JobNotices.WarnOfLeftovers(drive.Path, drive.Openers);
        }

        return code;
    }

    private static void Bequeath(List<DriveLock> locks, IDictionary<string, string?> environment, bool verbose)
    {
        foreach ((string name, string value) in Locks.Variables(locks))
        {
            environment[name] = value;
        }

        foreach (DriveLock held in locks)
        {
            if (held.Held.Inheritance.Exists(handle => Win32.SetHandleInformation(handle, Win32.HANDLE_FLAG_INHERIT, Win32.HANDLE_FLAG_INHERIT) == 0))
            {
                throw Errors.Failure("cannot pass the lock on");
            }

            Append(TurnBoard.EnclosingVariable, '\n', ((TurnLock)held.Held).Turn.Name);
            if (held.Protection.HasFlag(Protection.AllAccess))
            {
                Append(DeviceHandle.HandleVariable, ',', $"{held.SafeFileHandle.DangerousGetHandle()}");
            }
            else if (verbose && held.Drive.Handle is DeviceHandle)
            {
                Terminal.Say($"this is a turn, not the driver's lock, which would keep the command out of {held.Drive.Path} too; see --pass-handle");
            }
        }

        void Append(string name, char separator, string value) =>
            environment[name] = environment.TryGetValue(name, out string? before) ? $"{before}{separator}{value}" : value;
    }
}
