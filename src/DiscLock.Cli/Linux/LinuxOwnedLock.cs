using DiscLock.Cli.Locking;
using DiscLock.Internal;
using static DiscLock.Cli.Linux.Posix;

namespace DiscLock.Cli.Linux;

/// <summary><c>lock</c> on Linux: takes the locks, and leaves them with a <see cref="Keeper"/> for as long as their owner lives.</summary>
internal static class LinuxOwnedLock
{
    public static List<DriveLock> Take(LockRequest request, List<OpticalDrive> drives, int? pid)
    {
        int owner = pid ?? FindCaller();
        if (LinuxKeeping.Find(owner) is null)
        {
            throw new ExitException(ExitCode.Usage, pid is null ? "the calling process has ended or is out of sight; name the lock's owner with --pid" : $"bad --pid: there is no process {owner}");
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
            LinuxKeeping.Helper? keeper = Keeper.Start(keeping, out string? failure);
            string? answer = keeper?.EndInput();
            return answer == Keeper.Ready ? locks : throw new ExitException(ExitCode.IoError, $"cannot start a process to keep the lock: {failure ?? answer}");
        }
        catch
        {
            locks.ForEach(held => held.Dispose());
            throw;
        }
    }

    /// <summary>0 if there is none.</summary>
    private static int FindCaller()
    {
        // These only wait for us, so a lock of theirs would end at once.
        int caller = getppid();
        while (LinuxKeeping.Find(caller) is ("sudo" or "doas" or "timeout", var parent))
        {
            caller = parent;
        }

        // An orphan is given to pid 1, from which everyone descends. A container's script may be pid 1 too, but shares our session.
        return caller == 1 && getsid(1) != getsid(0) ? 0 : caller;
    }
}
