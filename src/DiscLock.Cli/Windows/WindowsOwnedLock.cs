using DiscLock.Cli.Locking;
using DiscLock.Cli.Output;
using DiscLock.Internal;

namespace DiscLock.Cli.Windows;

/// <summary><c>lock</c> on Windows.</summary>
internal static class WindowsOwnedLock
{
    /// <param name="request">What to lock.</param>
    /// <param name="drives">The opened drives.</param>
    /// <param name="pid">The owner, or null for the process that started us.</param>
    public static List<DriveLock> Take(LockRequest request, List<OpticalDrive> drives, int? pid)
    {
        int owner = pid ?? WindowsJobs.CallerPid ?? throw new ExitException(ExitCode.Usage, "the process that called disclock has ended; name the lock's owner with --pid");
        List<DriveLock>? locks = WindowsJobs.LockFor(owner, () => request.Acquire(drives, Locks.ForOwner(request.Options, owner)), () => GiveUp(owner));
        return locks ?? throw new ExitException(ExitCode.Usage, $"bad --pid: there is no process {owner}");
    }

    private static void GiveUp(int owner)
    {
        Terminal.Say($"process {owner}, which was to own the lock, has ended");
        Environment.Exit(ExitCode.Busy);
    }
}
