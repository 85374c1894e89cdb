using System.ComponentModel;
using System.Runtime.InteropServices;
using DiscLock.Cli.Locking;
using DiscLock.Cli.Output;
using DiscLock.Internal;
using static DiscLock.Cli.Linux.Posix;

namespace DiscLock.Cli.Linux;

/// <summary><c>run</c> on Linux: lock, start the command, and see it out.</summary>
internal static class LinuxJob
{
    private const int SignalBits = 0x7F;

    public static int Run(LockRequest request, List<OpticalDrive> drives, string[] command)
    {
        int status;
        try
        {
            status = RunLocked(request, drives, command);
        }
        catch (Win32Exception failure)
        {
            throw new ExitException(failure.NativeErrorCode == ENOENT ? ExitCode.NotFound : ExitCode.CannotRun, $"cannot run '{command[0]}': {failure.Message}");
        }

        int killedBy = status & SignalBits;
        if (killedBy == SIGINT)
        {
            // A shell stops its loop only if its own child died of the Ctrl-C.
            signal(SIGINT, DefaultAction);
            _ = raise(SIGINT);
        }

        return killedBy == 0 ? (status >> 8) & 0xFF : ExitCode.Signalled + killedBy;
    }

    /// <summary>Returns the command's wait status.</summary>
    private static int RunLocked(LockRequest request, List<OpticalDrive> drives, string[] command)
    {
        // All that can be is prepared before the wait, and so does not keep a released drive idle.
        using var run = new LinuxRun(command, drives, request.Options.Advisory);

        // An ignored SIGCHLD would discard the command's status.
        signal(SIGCHLD, DefaultAction);
        using var helpers = new HelperShells(mayBeOne: run.MayBeFiltered);
        var relay = new SignalRelay(helpers);

        // As reaper we stay the ancestor of the command's orphans, which Yama demands before it lets us read the paths that they open.
        prctl(PR_SET_CHILD_SUBREAPER, 1);

        List<DriveLock> locks = Acquire(request, drives, run.Obstacle);
        bool isLeftToKeeper = false;
        try
        {
            if (!run.IsFiltered(locks))
            {
                helpers.Separate();
            }

            if (helpers.Failure is { } failure)
            {
                Terminal.Warn($"if disclock is killed, the job loses its protection: cannot start a keeper: {failure}");
            }

            int pid = relay.Start(() => run.Start(locks, helpers.Keeping, request.Close));
            if (run.Attend(Terminal.Warn, leavesGroup: helpers.Separate))
            {
                JobNotices.WarnWhenLost(locks);
            }

            int status = WaitFor(pid, relay, helpers);
            run.StopServing();
            isLeftToKeeper = Finish(run, helpers, locks);
            return status;
        }
        finally
        {
            if (!isLeftToKeeper)
            {
                locks.ForEach(held => held.Dispose());
            }
        }
    }

    private static List<DriveLock> Acquire(LockRequest request, List<OpticalDrive> drives, string? obstacle)
    {
        LockOptions options = obstacle is null ? request.Options : Locks.AsAdvisory(request.Options);
        List<DriveLock> locks = request.Acquire(drives, Locks.ForCommand(options, passHandle: false));
        const Protection Claims = Protection.ExclusiveOpens | Protection.GenericExclusiveOpens;
        if (obstacle is not null && locks.Exists(held => LinuxRun.IsDevice(held.Drive) && (held.Protection & Claims) == 0))
        {
            Terminal.Warn($"falling back to --advisory, so mounts and exclusive opens are not kept out: {obstacle}");
        }

        return locks;
    }

    /// <summary>Leaves to the keeper what the command has left running. Returns whether that includes the locks.</summary>
    private static bool Finish(LinuxRun run, HelperShells helpers, List<DriveLock> locks)
    {
        if (run.KeepsLocks)
        {
            List<DriveOpener> left = run.FindDescendants();
            locks.FindAll(LinuxRun.IsHeld).ForEach(held => JobNotices.WarnOfLeftovers(held.Drive.Path, left));
            helpers.LeaveKeeper();
            return true;
        }

        if (run.KeepsFilter)
        {
            helpers.LeaveKeeper();
        }
        else
        {
            helpers.Dismiss();
            run.StopKeeping();
        }

        return false;
    }

    /// <summary>Also waits for every other child that has ended by then.</summary>
    private static int WaitFor(int command, SignalRelay relay, HelperShells helpers)
    {
        int? result = null;
        while (true)
        {
            int pid = waitpid(-1, out int status, result is null ? 0 : WNOHANG);
            if (pid > 0)
            {
                relay.Reaped(pid);
                helpers.Reaped(pid, wasKilled: (status & SignalBits) != 0);
                result = pid == command ? status : result;
            }
            else if (result is { } ended)
            {
                return ended;
            }
            else if (!WasInterrupted)
            {
                throw new ExitException(ExitCode.IoError, $"cannot wait for the command: {Marshal.GetLastPInvokeErrorMessage()}");
            }
        }
    }
}
