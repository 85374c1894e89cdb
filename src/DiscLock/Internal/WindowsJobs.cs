using System.Diagnostics;
using DiscLock.Windows.Devices;
using DiscLock.Windows.Holding;
using DiscLock.Windows.Jobs;
using DiscLock.Windows.Processes;
using DiscLock.Windows.Turns;

namespace DiscLock.Internal;

/// <summary>What the command needs for <c>run</c> and <c>lock</c> on Windows.</summary>
internal static class WindowsJobs
{
    /// <summary>The first argument with which the command is started as a keeper.</summary>
    public const string KeeperVerb = KeeperProcess.Verb;

    /// <summary>The process that called this program. Null if it has ended.</summary>
    public static int? CallerPid => Launchers.FindCaller()?.Pid;

    /// <summary>Whether this is a drive on which we have only a turn.</summary>
    public static bool IsTurnOnly(DriveLock held) => held.Drive.Handle is DeviceHandle && !held.Protection.HasFlag(Protection.AllAccess);

    /// <summary>Runs a command under the locks, and returns its exit code. This process must start nothing else.</summary>
    /// <param name="locks">They go to the job's keeper.</param>
    /// <param name="start">The command.</param>
    /// <param name="endsWithCommand">Whether to free the drives whatever the command leaves running.</param>
    /// <param name="leftRunning">Told of each drive that stays locked, and for whom.</param>
    public static int Run(List<DriveLock> locks, ProcessStartInfo start, bool endsWithCommand, Action<string, IReadOnlyList<DriveOpener>> leftRunning)
    {
        using var job = CommandJob.Start(Unwrap(locks), start, endsWithCommand);
        int code = job.Wait(out List<DriveOpener> leftovers);
        foreach (DriveLock held in locks)
        {
            if (leftovers.Count > 0 && NamedObjects.Exists(((WindowsLock)held.Held).Record.Name))
            {
                leftRunning(held.Drive.Path, leftovers);
            }
        }

        return code;
    }

    /// <summary>Takes locks for another process, and leaves them with a keeper. Null if there is no such process.</summary>
    /// <param name="owner">Its id.</param>
    /// <param name="acquire">Takes the locks.</param>
    /// <param name="abandoned">Called on another thread if the owner ends meanwhile.</param>
    public static List<DriveLock>? LockFor(int owner, Func<List<DriveLock>> acquire, Action abandoned)
    {
        using OwnedLock? owned = OwnedLock.For(owner);
        if (owned is null || ProcessInfo.Of(owner, out _) is null)
        {
            return null;
        }

        owned.WhenOwnerEnds(abandoned);
        List<DriveLock> locks = acquire();
        owned.HandToKeeper(Unwrap(locks));
        return locks;
    }

    /// <summary>The whole life of a keeper process.</summary>
    public static void Keep(string[] arguments)
    {
        using var keeper = Keeper.Parse(arguments);
        keeper.Run();
    }

    private static List<WindowsLock> Unwrap(List<DriveLock> locks) => locks.ConvertAll(held => (WindowsLock)held.Held);
}
