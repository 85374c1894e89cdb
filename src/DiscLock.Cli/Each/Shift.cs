using System.Runtime.InteropServices;

namespace DiscLock.Cli.Each;

/// <summary>The visits that are under way on all drives, and the decision to stop. It is thread-safe.</summary>
internal sealed class Shift
{
    // A visit that has no job leaves at once, unless its drive has stalled.
    private static readonly TimeSpan LeavingTime = TimeSpan.FromSeconds(1);

    private readonly List<Visit> waiting = [], working = [];
    private long lastJob;

    public bool IsStopping => Signal is not null || Failure is not null;

    /// <summary>The first signal that came.</summary>
    public PosixSignal? Signal { get; private set; }

    /// <summary>What no other disc or drive can mend.</summary>
    public ExitException? Failure { get; private set; }

    public long NewJobNumber() => Interlocked.Increment(ref lastJob);

    public void Add(Visit visit) => Change(() =>
    {
        waiting.Add(visit);
        DismissIfStopping();
    });

    /// <summary>Calls <paramref name="start"/> and counts the visit as a job, unless it is too late for that.</summary>
    public void StartJob(Visit visit, Action start) => Change(() =>
    {
        if (!IsStopping)
        {
            waiting.Remove(visit);
            working.Add(visit);
            start();
        }
    });

    public void Remove(Visit visit) => Change(() =>
    {
        waiting.Remove(visit);
        working.Remove(visit);
        visit.Close();
    });

    public void Stop(PosixSignal signal) => Change(() =>
    {
        Signal ??= signal;
        DismissIfStopping();
        working.ForEach(visit => visit.PassOn(signal));
    });

    /// <summary>The jobs that run are left to finish.</summary>
    public void Stop(ExitException failure) => Change(() =>
    {
        Failure ??= failure;
        DismissIfStopping();
    });

    /// <summary>Blocks until it has been stopped, and every job has ended.</summary>
    public void WaitForEnd()
    {
        lock (waiting)
        {
            while (!IsStopping || working.Count > 0)
            {
                Monitor.Wait(waiting);
            }

            while (waiting.Count > 0 && Monitor.Wait(waiting, LeavingTime))
            {
            }
        }
    }

    private void DismissIfStopping()
    {
        if (IsStopping)
        {
            waiting.ForEach(visit => visit.Answer(Verdict.Leave));
        }
    }

    private void Change(Action change)
    {
        lock (waiting)
        {
            change();
            Monitor.PulseAll(waiting);
        }
    }
}
