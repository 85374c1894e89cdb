using System.Diagnostics;
using DiscLock.Backend;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Turns;

/// <summary><c>disclock unlock</c>: asks the keepers of the locks that this process is within to give them up.</summary>
internal static class UnlockRequest
{
    // A keeper may still be starting.
    private static readonly TimeSpan Longest = TimeSpan.FromSeconds(20), Look = TimeSpan.FromMilliseconds(10);

    /// <summary>Ends each job's lock from the inside out, and the first lock that has an owner.</summary>
    /// <param name="path">How the drive is shown.</param>
    /// <param name="turns">Its turn.</param>
    /// <param name="isLocked">Asked only if this process is within no lock.</param>
    public static UnlockResult Send(string path, TurnNames turns, Func<bool> isLocked)
    {
        List<PublishedRecord> locks = turns.Enclosing;
        if (locks.Count == 0)
        {
            bool isOthers = isLocked();
            return isOthers ? UnlockResult.NotOurs : UnlockResult.NotLocked;
        }

        UnlockResult result = UnlockResult.Unlocked;
        foreach (PublishedRecord record in Enumerable.Reverse(locks))
        {
            result = End(path, record);
            if (record.IsOwned || result is UnlockResult.NotOurs or UnlockResult.Unsupported)
            {
                break;
            }
        }

        return result;
    }

    private static UnlockResult End(string path, PublishedRecord record)
    {
        int error = NamedObjects.Signal(record.UnlockName);
        if (error != 0 && NamedObjects.Exists(record.Name))
        {
            return error == ERROR_ACCESS_DENIED ? UnlockResult.NotOurs : UnlockResult.Unsupported;
        }

        // The keeper has the inner turn, with no record, until it has closed everything else.
        long start = Stopwatch.GetTimestamp();
        while (NamedObjects.Exists(record.Name) || NamedObjects.Exists(record.InnerTurnName))
        {
            if (PublishedRecord.Find(record.InnerTurnName).Any())
            {
                return UnlockResult.Deferred;
            }

            if (Stopwatch.GetElapsedTime(start) > Longest)
            {
                throw new DriveLockException(DriveLockReason.IoError, $"{path} is still locked: a process of the job, perhaps an elevated one, keeps the lock until it ends");
            }

            Thread.Sleep(Look);
        }

        return UnlockResult.Unlocked;
    }
}
