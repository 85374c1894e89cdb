using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Records;
using DiscLock.Threading;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Jobs;

/// <summary>Answers those who connect to a keeper's lock: to look, to wait or to unlock. Anyone can, so it has a thread of its own.</summary>
/// <param name="held">The lock.</param>
/// <param name="ancestor">The process from which those who may unlock descend.</param>
internal sealed class RecordServer(PublishedLock held, int ancestor)
{
    public static PublishedRecord? FindJoiner(PublishedLock held) => LockNames.Inside(held.Inode).FindRecord(held.Drive.Trusts);

    /// <summary>Ends a lock as soon as the jobs that joined it have ended, since they count on it.</summary>
    public static void End(PublishedLock held)
    {
        while (!held.IsReleased)
        {
            Patiently(() =>
            {
                using var wakeup = new PollWakeup();
                if (ReleaseUnlessJoined(held) is { } joiner)
                {
                    joiner.WakeOnRelease(wakeup);
                    wakeup.Wait();
                }
            });
        }
    }

    /// <summary>The thread ends with the lock.</summary>
    /// <param name="whenLasting">Starts the watches that a lock can do without in its first moment.</param>
    public Thread Start(Action? whenLasting = null) => OwnThread.Start("disclock-record", () =>
    {
        // The record's number may be given to another file once the lock has ended. The other socket then hangs up.
        PollFd[] fds = [new(held.UnlockSocket!.Number(), POLLIN), new(held.Socket.Number(), POLLIN)];
        Patiently(() =>
        {
            Files.Poll(fds.AsSpan(0, 1), Descendants.Settling);
            if (!held.IsReleased)
            {
                whenLasting?.Invoke();
            }
        });
        while (!held.IsReleased)
        {
            Patiently(() => Serve(fds));
        }
    });

    private static void Patiently(Action step)
    {
        try
        {
            step();
        }
        catch (Exception failure) when (failure is IOException or OutOfMemoryException or ObjectDisposedException)
        {
            // Out of descriptors or threads, which may pass and must not end the lock. Or that has just ended.
            Thread.Sleep(Pace.Poll);
        }
    }

    private static PublishedRecord? ReleaseUnlessJoined(PublishedLock held)
    {
        // Nobody can join between the look and the release.
        using SafeFileHandle? gate = held.Drive.Names.EnterGate();
        PublishedRecord? joiner = FindJoiner(held);
        if (joiner is null)
        {
            held.Release();
        }

        return joiner;
    }

    private void Serve(PollFd[] fds)
    {
        if (!Files.Poll(fds, null) || held.IsReleased)
        {
            return;
        }

        if (fds[0].Revents != 0)
        {
            using SafeFileHandle? connection = AbstractSocket.Accept(held.UnlockSocket!);
            if (connection is not null)
            {
                UnlockProtocol.Answer(connection, Decide(AbstractSocket.Peer(connection).Pid));
            }
        }

        if (fds[1].Revents != 0 && !held.Connections!.Admit(held.Socket))
        {
            Files.Poll(fds.AsSpan(0, 1), Pace.Poll);
        }
    }

    private byte Decide(int pid)
    {
        if (!Membership.Ancestry(pid).Contains(ancestor))
        {
            // Whoever asks in a loop must not keep a processor from the job.
            Thread.Sleep(1);
            return UnlockProtocol.NotYours;
        }

        if (ReleaseUnlessJoined(held) is null)
        {
            return UnlockProtocol.Unlocked;
        }

        OwnThread.Start("disclock-unlock", () => End(held));
        return UnlockProtocol.Deferred;
    }
}
