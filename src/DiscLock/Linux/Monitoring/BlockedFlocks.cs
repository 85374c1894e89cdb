using System.Diagnostics;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;

namespace DiscLock.Linux.Monitoring;

/// <summary>Finds a process of the job that waits for our <c>flock</c>. Under an advisory lock no filter can answer it, and it would wait for ever.</summary>
internal sealed class BlockedFlocks(Predicate<int> isOfJob)
{
    private static readonly TimeSpan FirstLook = TimeSpan.FromMilliseconds(100), SlowestLook = TimeSpan.FromSeconds(5), Wakes = TimeSpan.FromSeconds(1);

    private long opened = Stopwatch.GetTimestamp();
    private TimeSpan due = FirstLook;

    /// <summary>When to look next.</summary>
    public TimeSpan NextLook => due == TimeSpan.MaxValue ? due : TimeSpan.FromTicks(Math.Max((due - Stopwatch.GetElapsedTime(opened)).Ticks, 0));

    /// <summary>Whether the drive has been opened since we began to watch. Until then, it may be open unseen.</summary>
    public bool HasSeenOpen { get; private set; }

    public void NoteOpen()
    {
        HasSeenOpen = true;
        if (NextLook > FirstLook)
        {
            opened = Stopwatch.GetTimestamp();
            due = FirstLook;
        }
    }

    /// <summary>The waiter to lend the flock to, if it is time to look.</summary>
    /// <param name="flock">Our flock.</param>
    /// <param name="isOpen">Whether anyone is known to have the drive open.</param>
    public Borrower? Find(LendableFlock flock, bool isOpen)
    {
        if (NextLook > TimeSpan.Zero)
        {
            return null;
        }

        TimeSpan age = Stopwatch.GetElapsedTime(opened);
        due = isOpen ? age + TimeSpan.FromTicks(Math.Min(age.Ticks, SlowestLook.Ticks)) : TimeSpan.MaxValue;
        if (flock.IsLent || (HasSeenOpen && !isOpen))
        {
            return null;
        }

        Statx node = Files.Stat(flock.File);
        if (FlockTable.ReadWaiters().Find(entry => entry.IsOn(node) && isOfJob(entry.Pid)) is not { } ours)
        {
            return null;
        }

        long lent = Stopwatch.GetTimestamp();
        return new Borrower(ours.Pid, () => Stopwatch.GetElapsedTime(lent) > Wakes || FlockTable.Read().Exists(entry => entry.IsOn(node)), isOfJob);
    }
}
