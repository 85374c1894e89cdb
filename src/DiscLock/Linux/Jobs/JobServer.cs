using DiscLock.Linux.Drives;
using DiscLock.Linux.HandOver;
using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Jobs;

/// <summary>Answers a job's stopped calls, and its requests to unlock.</summary>
/// <param name="locks">The job's locks.</param>
/// <param name="listener">Null for a job without a filter.</param>
/// <param name="warnOfSetuid">Null where setuid programs work.</param>
/// <param name="leavesGroup">Called before a process of the job changes a process group.</param>
internal sealed class JobServer(List<PublishedLock> locks, FilterListener? listener, Action<string>? warnOfSetuid, Action? leavesGroup = null)
{
    private static readonly TimeSpan DrainTimeout = TimeSpan.FromSeconds(10);

    private readonly CallRouter router = new(locks, warnOfSetuid, leavesGroup);
    private volatile bool isStopped, isAnswering;

    /// <summary>What there is to poll: the listener, and then each lock's socket for unlocking.</summary>
    public static PollFd[] Sources(List<PublishedLock> locks, FilterListener? listener)
    {
        var fds = new PollFd[1 + locks.Count];
        fds[0] = new(listener?.Handle.Number() ?? -1, POLLIN);
        for (int i = 0; i < locks.Count; i++)
        {
            fds[1 + i] = new(locks[i].UnlockSocket?.Number() ?? -1, POLLIN);
        }

        return fds;
    }

    /// <summary>Serves until <see cref="Stop"/> is called, or no process has the filter and no lock can be unlocked any more.</summary>
    public void Serve()
    {
        listener?.Resume().ForEach(router.Answer);
        PollFd[] fds = Sources(locks, listener);
        while (Array.Exists(fds, static source => source.Fd >= 0))
        {
            if (!Files.Poll(fds, null))
            {
                continue;
            }

            isAnswering = true;
            Interlocked.MemoryBarrier();
            for (int i = 0; i < fds.Length && !isStopped; i++)
            {
                if ((fds[i].Revents & POLLHUP) != 0)
                {
                    fds[i].Fd = -1;
                }
                else if (fds[i].Revents != 0)
                {
                    Answer(i);
                }
            }

            isAnswering = false;
            if (isStopped)
            {
                return;
            }
        }
    }

    /// <summary>Leaves new calls to the keeper, and waits for those that are being answered.</summary>
    public void Stop()
    {
        isStopped = true;
        Interlocked.MemoryBarrier();
        SpinWait.SpinUntil(() => !isAnswering && !router.IsBusy, DrainTimeout);
    }

    private void Answer(int source)
    {
        if (source > 0)
        {
            Unlocking.Answer(locks[source - 1]);
        }
        else if (listener!.Receive() is { } call)
        {
            router.Answer(call);
        }
    }
}
