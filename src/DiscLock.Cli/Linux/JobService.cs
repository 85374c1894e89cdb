using DiscLock.Cli.Linux.HandOver;
using DiscLock.Cli.Locking;
using DiscLock.Linux.Native;
using DiscLock.Threading;

namespace DiscLock.Cli.Linux;

/// <summary>Attends a running command: hands the drives over, and warns when one is unplugged.</summary>
internal static class JobService
{
    // A command that ends sooner, having asked for nothing, is spared the threads. A loss before then is still found.
    private static readonly TimeSpan Brief = TimeSpan.FromMilliseconds(50);

    /// <summary>Returns the server, if one was started.</summary>
    public static HandOverServer? Attend(int command, List<DriveLock> locks, FilterListener? listener)
    {
        if (EndsAtOnce(command, listener?.Handle))
        {
            return null;
        }

        JobNotices.WarnWhenLost(locks);
        if (listener is null)
        {
            return null;
        }

        List<NodeId> claimed = [];
        foreach (DriveLock held in locks.FindAll(InheritedDescriptors.NeedsHandOver))
        {
            held.Held.Inheritance.ForEach(file => claimed.Add(Files.Stat(file).Id));
        }

        var server = new HandOverServer(listener, claimed.Contains);
        OwnThread.Start("disclock-serve", server.Serve);
        return server;
    }

    private static bool EndsAtOnce(int command, SafeFileHandle? listener)
    {
        int pidfd = (int)Libc.syscall(Posix.SYS_pidfd_open, command);
        using var process = new SafeFileHandle(pidfd, ownsHandle: pidfd >= 0);
        Span<Libc.PollFd> awaited = [new(pidfd, Libc.POLLIN), new(listener?.Number() ?? -1, Libc.POLLIN)];
        Files.Poll(awaited, Brief);
        return awaited[0].Revents != 0 || (awaited[1].Revents & Libc.POLLHUP) != 0;
    }
}
