using DiscLock.Cli.Locking;
using DiscLock.Internal;
using static DiscLock.Cli.Linux.Posix;

namespace DiscLock.Cli.Linux;

/// <summary><c>lock</c> on Linux: takes the locks, and leaves them with a <see cref="Keeper"/> for as long as their owner lives.</summary>
internal static class LinuxOwnedLock
{
    public static List<DriveLock> Take(LockRequest request, List<OpticalDrive> drives, int? pid)
    {
        int owner = pid ?? getppid();
        if (!LinuxKeeping.IsRunning(owner))
        {
            throw new ExitException(ExitCode.Usage, pid is null ? "the calling process is out of sight; name the lock's owner with --pid" : $"bad --pid: there is no process {owner}");
        }

        // Nobody is left to want the drive, so its place in the queue must go.
        new Thread(() =>
        {
            LinuxKeeping.WaitForEnd(owner);
            Environment.Exit(ExitCode.Signalled + SIGHUP);
        })
        { IsBackground = true }.Start();

        var keeping = new LinuxKeeping();
        List<DriveLock> locks = request.Acquire(drives, Locks.ForOwner(request.Options, owner));
        try
        {
            keeping.KeepFor(owner, locks);
            LinuxKeeping.Helper? keeper = keeping.Start(LinuxKeeping.OwnProgram, [LinuxKeeping.ProcessName, .. Keeper.Arguments], out string? failure);
            string? answer = keeper?.EndInput();
            return answer == Keeper.Ready ? locks : throw new ExitException(ExitCode.IoError, $"cannot start a process to keep the lock: {failure ?? answer}");
        }
        catch
        {
            locks.ForEach(held => held.Dispose());
            throw;
        }
    }
}
