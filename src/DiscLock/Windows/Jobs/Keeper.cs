using System.Globalization;
using DiscLock.Windows.Native;

namespace DiscLock.Windows.Jobs;

/// <summary>Holds locks for as long as a process or its job lives, or until it unlocks. It runs on a thread of the host, or as a process of its own.</summary>
/// <param name="copies">The locks, which are now the keeper's to close.</param>
/// <param name="process">The command, or the lock's owner.</param>
/// <param name="job">Null if the locks end with <paramref name="process"/>, whatever it leaves running.</param>
/// <param name="starter">The process that made the copies.</param>
internal sealed class Keeper(List<LockCopy> copies, SafeFileHandle process, JobObject? job, int starter) : IDisposable
{
    private readonly Lock mutex = new();

    /// <summary>For <c>--close</c>: when the process ends, the locks do not wait for those who have joined them.</summary>
    public bool EndsAtOnce { get; init; }

    /// <summary>Called when the job has given a lock up.</summary>
    public Action? Unlocked { get; init; }

    public List<SafeFileHandle> AllHandles => [.. new[] { process, job?.Handle }.OfType<SafeFileHandle>(), .. copies.SelectMany(copy => copy.Holding.Append(copy.Unlock))];

    /// <summary>What <see cref="Parse"/> needs in a process that inherits <see cref="AllHandles"/>.</summary>
    public string[] Arguments => [$"{starter}", $"{LockCopy.Number(process)},{LockCopy.Number(job?.Handle)},{EndsAtOnce}", .. copies.Select(copy => copy.ToString())];

    public static Keeper Parse(string[] arguments)
    {
        string[] watched = arguments[1].Split(',');
        JobObject? job = LockCopy.Inherited(watched[1]) is { } handle ? new(handle) : null;
        return new([.. arguments[2..].Select(LockCopy.Parse)], LockCopy.Inherited(watched[0])!, job, int.Parse(arguments[0], CultureInfo.InvariantCulture))
        {
            EndsAtOnce = bool.Parse(watched[2]),
        };
    }

    /// <summary>Returns when every lock has ended.</summary>
    public void Run()
    {
        while (true)
        {
            List<SafeFileHandle> pending;
            bool mustPoll;
            lock (mutex)
            {
                EndWhatIsOver();
                if (copies.Count == 0)
                {
                    return;
                }

                // Nothing signals that a job is empty, or that a joined lock has ended.
                pending = [.. copies.Select(copy => copy.Unlock).Prepend(process).Where(handle => !Handles.IsSignalled(handle)).Take((int)Win32.MAXIMUM_WAIT_OBJECTS)];
                mustPoll = pending.Count <= copies.Count;
            }

            if (pending.Count == 0)
            {
                Thread.Sleep(Errors.Poll);
            }
            else
            {
                Handles.WaitAny(pending, mustPoll ? Errors.Poll : null);
            }
        }
    }

    /// <summary>Does at once what <see cref="Run"/> would do at its next look.</summary>
    public void EndWhatIsOver()
    {
        lock (mutex)
        {
            bool isOver = copies.Count > 0 && Handles.IsSignalled(process) && job?.Others() is null or [];
            copies.RemoveAll(copy => TryEnd(copy, isOver));
        }
    }

    public void Dispose()
    {
        lock (mutex)
        {
            copies.ForEach(copy => copy.Dispose());
            copies.Clear();
            process.Dispose();
            job?.Dispose();
        }
    }

    private bool TryEnd(LockCopy copy, bool isOver)
    {
        bool isUnlocked = Handles.IsSignalled(copy.Unlock);
        if (!isOver && !isUnlocked)
        {
            return false;
        }

        // Someone who has joined the lock is using the drive, and must not get a rival.
        using SafeFileHandle? innerTurn = copy.TryTakeInnerTurn();
        if (innerTurn is null && !(isOver && EndsAtOnce))
        {
            return false;
        }

        if (isUnlocked || job is null)
        {
            copy.Revoke(starter);
        }

        if (isUnlocked)
        {
            Unlocked?.Invoke();
        }

        copy.Dispose();
        return true;
    }
}
