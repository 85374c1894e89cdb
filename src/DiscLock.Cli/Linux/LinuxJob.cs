using DiscLock.ClassDriver;
using DiscLock.Cli.Linux.HandOver;
using DiscLock.Cli.Locking;
using DiscLock.Cli.Output;
using DiscLock.Internal;
using DiscLock.Linux;
using DiscLock.Linux.Devices;
using DiscLock.Linux.Native;
using static DiscLock.Cli.Linux.Posix;

namespace DiscLock.Cli.Linux;

/// <summary><c>run</c> on Linux: lock, start the command with the lock's descriptors, and see it out.</summary>
internal static class LinuxJob
{
    public static int Run(LockRequest request, List<OpticalDrive> drives, string[] command)
    {
        var program = new Executable(command);

        // Whether the command can be let in must be known first: a claim cannot be given up without a gap in the lock.
        using FilteredLauncher? launcher = !request.Options.Advisory && drives.Exists(IsDevice) ? new FilteredLauncher(program) : null;
        var relay = new SignalRelay();
        string? obstacle = launcher?.Obstacle;
        List<DriveLock> locks = request.Acquire(drives, Locks.ForCommand(obstacle is null ? request.Options : Locks.AsAdvisory(request.Options), passHandle: false));
        int code;
        try
        {
            if (obstacle is not null && locks.Exists(held => IsDevice(held.Drive) && !held.Held.IsJoined))
            {
                Terminal.Warn($"falling back to --advisory, so mounts and exclusive opens are not kept out: {obstacle}");
            }

            code = Supervise(program, locks, relay, locks.Exists(InheritedDescriptors.NeedsHandOver) ? launcher : null);
        }
        finally
        {
            relay.Dispose();
            locks.ForEach(held => held.Dispose());
        }

        if (ReapOrphans())
        {
            JobNotices.WarnOfLeftovers(locks);
        }

        return code;
    }

    private static bool IsDevice(OpticalDrive drive) => drive.Handle is RuledHandle { Drive: LinuxFileObject { Drive: DeviceDrive } };

    private static int Supervise(Executable program, List<DriveLock> locks, SignalRelay relay, FilteredLauncher? launcher)
    {
        // As reaper we stay the ancestor of the command's orphans, which Yama demands before it lets us read the paths that they open.
        prctl(PR_SET_CHILD_SUBREAPER, 1);

        using var inherited = new InheritedDescriptors(locks, launcher?.Listener);
        (string, string)[] variables = Locks.Variables(locks);
        int pid = relay.Start(inherited, () =>
        {
            int errno = launcher is null ? program.Start(out int started, variables) : launcher.Start(out started, variables);
            return errno == 0 ? started : throw program.Failure(errno);
        });

        HandOverServer? server = JobService.Attend(pid, locks, launcher?.Listener);
        int status = WaitFor(pid, relay);
        ReapOrphans(relay);
        server?.Stop();
        relay.End(filterInUse: launcher?.Listener is { IsInUse: true });
        return (status & 0x7F) == 0 ? (status >> 8) & 0xFF : ExitCode.Signalled + (status & 0x7F);
    }

    private static int WaitFor(int command, SignalRelay relay)
    {
        while (true)
        {
            int pid = waitpid(-1, out int status, 0);
            if (pid < 0 && Errno.Last != Errno.EINTR)
            {
                throw Errno.Failure("cannot wait for the command");
            }

            relay.Reaped(pid);
            if (pid == command)
            {
                return status;
            }
        }
    }

    /// <summary>Returns whether any child still runs.</summary>
    private static bool ReapOrphans(SignalRelay? relay = null)
    {
        int pid;
        while ((pid = waitpid(-1, out _, WNOHANG)) > 0)
        {
            relay?.Reaped(pid);
        }

        return pid == 0;
    }
}
