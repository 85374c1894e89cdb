using System.Globalization;
using DiscLock.Cli.Linux.HandOver;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Records;
using DiscLock.Text;
using DiscLock.Threading;
using static DiscLock.Cli.Linux.Posix;

namespace DiscLock.Cli.Linux;

/// <summary>
/// What a <see cref="KeeperShell"/> becomes when <c>run</c> is gone. It holds the locks while the command
/// lives, in case that closed its copies, and serves the hand-over while any descendant does:
/// without a listener, the kernel would fail their every <c>flock</c> and exclusive open.
/// </summary>
internal static class Keeper
{
    /// <summary>The first argument. This is between two processes of one run, and no part of the interface.</summary>
    public const string Verb = "--become-keeper";

    public const string Claimed = "claimed";

    /// <param name="args">The command's pid if it may still run, the two descriptors of a <see cref="FilterListener"/> if there is one, and <see cref="InheritedDescriptors.Description"/>.</param>
    public static int Run(string[] args)
    {
        if (args is not [var command, var listenerNumber, var recentNumber, _, ..])
        {
            return ExitCode.Usage;
        }

        List<(ulong Socket, NodeId Node)> claimed = [];
        foreach (string[] held in Array.ConvertAll(args[3..], description => description.Split(',')))
        {
            foreach (string fd in held[0] == Claimed ? held[2..] : [])
            {
                claimed.Add((Stat(held[1]).Inode, Stat(fd).Id));
            }
        }

        Detach();
        Thread? serving = null;
        if (Number(listenerNumber) is { } listener && Number(recentNumber) is { } recent)
        {
            // Descendants may outlive the lock. Then the drive is no longer ours to hand over.
            var server = new HandOverServer(
                new FilterListener(new SafeFileHandle(listener, ownsHandle: false), new SafeFileHandle(recent, ownsHandle: false)),
                node => claimed.Exists(claim => claim.Node == node && LockNames.AllRecords().Exists(record => record.Inode == claim.Socket)));
            serving = OwnThread.Start(Wording.KeeperName, server.Serve);
        }

        if (Number(command) is { } pid)
        {
            WaitForEnd(pid);
        }

        CloseInherited(except: [Number(listenerNumber), Number(recentNumber)]);
        serving?.Join();
        return 0;
    }

    private static int? Number(string text) => int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out int number) ? number : null;

    private static Statx Stat(string fd) => Files.Stat($"/proc/self/fd/{fd}") ?? throw Errno.Failure($"descriptor {fd} was not inherited");

    private static void Detach()
    {
        _ = setsid();
        _ = chdir("/");
        Files.WriteText("/proc/self/comm", Wording.KeeperName);
    }

    private static void WaitForEnd(int pid)
    {
        using SafeFileHandle? process = Files.Adopt((int)Libc.syscall(SYS_pidfd_open, pid), "a pidfd");
        while (process is null ? ProcessInfo.Read(pid) is { IsZombie: false } : !Files.IsReady(process, null))
        {
            Thread.Sleep(100);
        }
    }

    /// <summary>Highest first, so that a record outlasts its kernel locks, and the channel to <c>run</c> outlasts both.</summary>
    private static void CloseInherited(int?[] except)
    {
        List<int> fds = Files.List("/proc/self/fd").ConvertAll(name => Number(name) ?? -1);
        fds.Sort();
        fds.Reverse();
        foreach (int fd in fds)
        {
            using var probe = new SafeFileHandle(fd, ownsHandle: false);
            if (Array.IndexOf(except, fd) < 0 && Libc.fcntl(probe, Libc.F_GETFD, 0) == 0)
            {
                new SafeFileHandle(fd, ownsHandle: true).Dispose();
            }
        }
    }
}
