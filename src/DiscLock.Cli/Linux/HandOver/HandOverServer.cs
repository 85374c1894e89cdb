using DiscLock.Linux.Native;
using DiscLock.Threading;

namespace DiscLock.Cli.Linux.HandOver;

/// <summary>Answers the command's stopped calls: those on a drive that we hold succeed, and all others go on untouched.</summary>
/// <param name="listener">The filter's listener.</param>
/// <param name="isClaimed">Whether a node belongs to such a drive.</param>
internal sealed class HandOverServer(FilterListener listener, Predicate<NodeId> isClaimed)
{
    private static readonly TimeSpan DrainTimeout = TimeSpan.FromSeconds(10);

    private volatile bool stopped;
    private int answering;

    /// <summary>Serves until <see cref="Stop"/> is called, or no process has the filter any more.</summary>
    public void Serve()
    {
        listener.Resume().ForEach(call => Answer(call, Route));
        Span<Libc.PollFd> poll = [new(listener.Handle.Number(), Libc.POLLIN)];
        while (!stopped)
        {
            if (!Files.Poll(poll, null))
            {
                continue;
            }

            if ((poll[0].Revents & Libc.POLLHUP) != 0)
            {
                return;
            }

            Interlocked.Increment(ref answering);
            if (!stopped && listener.Receive() is { } call)
            {
                Answer(call, Route);
            }

            Interlocked.Decrement(ref answering);
        }
    }

    /// <summary>Leaves new calls to the keeper. One that we have taken and not answered would hang its caller, so this waits for those.</summary>
    public void Stop()
    {
        stopped = true;
        Interlocked.MemoryBarrier();
        SpinWait.SpinUntil(() => Volatile.Read(ref answering) == 0, DrainTimeout);
    }

    private static void Answer(StoppedCall call, Action<StoppedCall> answer)
    {
        try
        {
            answer(call);
        }
        catch (Exception failure) when (failure is IOException or OutOfMemoryException)
        {
            // We are out of descriptors or threads. The kernel's own answer is always safe.
            call.Continue();
        }
    }

    private void Route(StoppedCall call)
    {
        if (call.Number == call.Calls.Flock)
        {
            // Our flock already gives the command what it asks for, and is not the command's to release.
            if (Files.Stat($"/proc/{call.Tid}/fd/{(int)call.Argument(0)}") is { Type: Statx.Block } file && isClaimed(file.Id))
            {
                call.Succeed();
            }
            else
            {
                call.Continue();
            }
        }
        else if (ExclusiveOpen.From(call) is { } open)
        {
            // On a thread of its own: it takes on the caller's credentials for good, and the path or the drive may be slow.
            OwnThread.Start("disclock-open", () =>
            {
                Answer(call, _ => open.Serve(isClaimed));
                Interlocked.Decrement(ref answering);
            });
            Interlocked.Increment(ref answering);
        }
        else
        {
            call.Continue();
        }
    }
}
