using System.Diagnostics;
using System.Globalization;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Records;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Jobs;

/// <summary>Tells when a job has ended. This process is a subreaper, so every process of the job stays its descendant.</summary>
/// <param name="findTies">Gives the ties as they are now, or null once there is no lock left to keep.</param>
/// <remarks>Make it while this process is still in the job's session.</remarks>
internal sealed class Descendants(Func<Ties?> findTies)
{
    /// <summary>Long enough for those who got the command's Ctrl-C to end, and for a daemon to detach.</summary>
    public static readonly TimeSpan Settling = TimeSpan.FromMilliseconds(100);

    // Our /proc may number processes as another pid namespace does, so this and our pid are read from there.
    private readonly int session = ProcessInfo.Parse(Files.ReadText("/proc/self/stat") ?? "")?.Session ?? 0;

    /// <summary>Reaps one child, and returns its wait status.</summary>
    public static int WaitFor(int child)
    {
        Reap(child, 0, out int status);
        return status;
    }

    /// <summary>Reaps every child that ends before this one, and returns its wait status. Null if it is not our child.</summary>
    public static int? ReapUntil(int command)
    {
        int ended = Reap(command, WNOHANG, out int status);
        while (ended >= 0 && ended != command)
        {
            ended = Reap(-1, 0, out status);
        }

        return ended == command ? status : null;
    }

    /// <summary>Reaps the children that have ended, or with <paramref name="wait"/> all of them. Returns whether any are left.</summary>
    public static bool ReapAll(bool wait = false)
    {
        int ended;
        do
        {
            ended = Reap(-1, wait ? 0 : WNOHANG, out _);
        }
        while (ended > 0);
        return ended == 0;
    }

    /// <summary>All of them, whether part of the job or not.</summary>
    public static List<(int Pid, ProcessInfo Process)> Find()
    {
        ILookup<int, (int Pid, ProcessInfo Process)> children = (
            from pid in ProcessInfo.AllPids()
            let process = ProcessInfo.Read(pid)
            where process is not null
            select (Pid: pid, Process: process)).ToLookup(static each => each.Process.Parent);
        int self = int.TryParse(Files.ReadLink("/proc/self"), CultureInfo.InvariantCulture, out int number) ? number : Environment.ProcessId;

        // A child of ours may have forked and ended while we looked. Until it is reaped, it stands for what it may have left.
        List<(int Pid, ProcessInfo Process)> found = [.. children[self]];
        for (int at = 0; at < found.Count; at++)
        {
            found.AddRange(children[found[at].Pid].Where(static each => !each.Process.IsZombie));
        }

        return found;
    }

    /// <summary>The child that started first, or 0.</summary>
    public static int EldestChild() => (
        from each in Find()
        where each.Process.Parent == Environment.ProcessId
        orderby each.Process.StartTicks, each.Pid
        select each.Pid).FirstOrDefault();

    /// <summary>Call it once the command has ended. Returns the processes that still keep the job alive when the time is up.</summary>
    public List<DriveOpener> WaitForEnd(TimeSpan? timeout)
    {
        long start = Stopwatch.GetTimestamp();
        bool hasLookedAgain = false;
        while (ReapAll() && findTies() is { } ties)
        {
            List<(int Pid, ProcessInfo Process)> members = Find().FindAll(each => Belongs(each.Pid, each.Process, ties));
            if (members.Count == 0 && hasLookedAgain)
            {
                break;
            }

            // A look takes time, in which a daemon can pass the drive to a child and end.
            hasLookedAgain = members.Count == 0;
            if (members.Count > 0 && !Outlast(members[0].Pid, () => timeout - Stopwatch.GetElapsedTime(start)))
            {
                return members.ConvertAll(static each => new DriveOpener(each.Pid, (ProcessInfo.Read(each.Pid) ?? each.Process).Command, ""));
            }
        }

        return [];
    }

    /// <summary><c>waitpid</c>, past any signal.</summary>
    public static int Reap(int pid, int options, out int status)
    {
        int ended;
        do
        {
            ended = waitpid(pid, out status, options);
        }
        while (ended < 0 && Errno.Last == Errno.EINTR);
        return ended;
    }

    private bool Belongs(int pid, ProcessInfo process, Ties ties) => process.Session == session || process.IsZombie || ties.Bind(pid);

    /// <summary>Waits until one process has left the job. False if the time ran out. Nothing announces a new session or a close.</summary>
    private bool Outlast(int pid, Func<TimeSpan?> left)
    {
        using ProcessEnd end = ProcessEnd.Of(pid);
        while (ReapAll() && !end.HasCome && findTies() is { } ties && ProcessInfo.Read(pid) is { } process && Belongs(pid, process, ties))
        {
            if (left() <= TimeSpan.Zero)
            {
                return false;
            }

            end.Pause(left() is null ? Pace.Poll : Settling / 20);
        }

        return true;
    }
}
