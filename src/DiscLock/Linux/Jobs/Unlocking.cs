using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using DiscLock.Linux.Records;
using DiscLock.Threading;

namespace DiscLock.Linux.Jobs;

/// <summary>The holder's side of <c>disclock unlock</c>, and the end of a <c>disclock lock</c>.</summary>
internal static class Unlocking
{
    private static readonly TimeSpan Retry = TimeSpan.FromMilliseconds(100);

    public static void Answer(PublishedLock held)
    {
        try
        {
            using SafeFileHandle? connection = AbstractSocket.Accept(held.UnlockSocket!);
            if (connection is not null)
            {
                UnlockProtocol.Answer(connection, Decide(held, AbstractSocket.Peer(connection).Pid));
            }
        }
        catch (Exception failure) when (failure is IOException or OutOfMemoryException)
        {
            // Out of descriptors or threads. That may pass, and must not end the lock.
            Thread.Sleep(Retry);
        }
    }

    /// <summary>Ends a lock as soon as the jobs that joined it have ended, since they count on it.</summary>
    public static void End(PublishedLock held)
    {
        while (!held.IsReleased)
        {
            try
            {
                using var wakeup = new PollWakeup();
                if (ReleaseUnlessJoined(held) is { } joiner)
                {
                    joiner.WakeOnRelease(wakeup);
                    wakeup.Wait();
                }
            }
            catch (IOException)
            {
                Thread.Sleep(Retry);
            }
        }
    }

    private static byte Decide(PublishedLock held, int pid)
    {
        if (pid == 0 || !held.Includes(pid))
        {
            return UnlockProtocol.NotYours;
        }

        if (ReleaseUnlessJoined(held) is null)
        {
            return UnlockProtocol.Unlocked;
        }

        OwnThread.Start("disclock-unlock", () => End(held));
        return UnlockProtocol.Deferred;
    }

    private static PublishedRecord? ReleaseUnlessJoined(PublishedLock held)
    {
        // Nobody can join between the look and the release.
        using SafeFileHandle? gate = held.Drive.Names.EnterGate();
        PublishedRecord? joiner = LockNames.Inside(held.Inode).FindRecord(held.Drive.Trusts);
        if (joiner is null)
        {
            held.Release();
        }

        return joiner;
    }
}
