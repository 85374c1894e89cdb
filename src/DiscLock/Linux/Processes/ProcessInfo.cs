using System.Globalization;
using DiscLock.Linux.Native;
using DiscLock.Text;

namespace DiscLock.Linux.Processes;

/// <summary>A process's line in procfs. Unlike its command line, this can be read while the process is stuck.</summary>
internal sealed record ProcessInfo(string Command, bool IsZombie, int Parent, ulong StartTicks)
{
    private const int StateField = 0, ParentField = 1, GroupField = 2, SessionField = 3, UserTimeField = 11, ThreadsField = 17, StartTimeField = 19;
    private const ulong FirstPidNamespace = 0xEFFFFFFC;

    /// <summary>Whether this process is in a pid namespace other than the first.</summary>
    public static bool IsInContainer => Files.Stat("/proc/self/ns/pid") is { Inode: not FirstPidNamespace };

    /// <summary>The part of its start time that a lock record has room for.</summary>
    public ushort StartTag => (ushort)StartTicks;

    public int Group { get; init; }

    public int Session { get; init; }

    /// <summary>Stopped by a signal.</summary>
    public bool IsStopped { get; init; }

    /// <summary>In a sleep that a signal would interrupt.</summary>
    public bool IsAsleep { get; init; }

    /// <summary>The clock ticks that it has spent in its own code.</summary>
    public long UserTicks { get; init; }

    /// <summary>Whether a process is stopped, or has children that all are.</summary>
    public static bool IsStoppedOrWaitsForStopped(int pid)
    {
        if (Read(pid) is { IsStopped: true })
        {
            return true;
        }

        List<ProcessInfo?> children = Started(pid).ConvertAll(Read).FindAll(child => child is { IsZombie: false });
        return children.Count > 0 && children.TrueForAll(child => child!.IsStopped);
    }

    /// <summary>Whether a process lives, but its descriptors are closed to us.</summary>
    public static bool IsHidden(int pid) => Read(pid) is { IsZombie: false } && Files.ReadLink($"/proc/{pid}/cwd") is null;

    /// <summary>For a keeper, the <c>disclock</c> that it serves, or whoever has adopted it. Any other process stands for itself.</summary>
    public static int FrontOf(int pid)
    {
        int front = pid;
        for (int steps = 0; steps < 2 && Read(front) is { } process && Wording.IsHelper(process.Command); steps++)
        {
            front = process.Parent;
        }

        return front;
    }

    /// <summary>A process's children, and in place of each helper of ours, that one's.</summary>
    public static List<int> Started(int pid) => [.. Children(pid).SelectMany(child => IsHelper(child) ? Started(child) : [child])];

    /// <summary>A process, and the helpers of ours that it has started.</summary>
    public static List<int> WithHelpers(int pid) => [pid, .. Children(pid).Where(IsHelper).SelectMany(WithHelpers)];

    public static ProcessInfo? Read(int pid) => Files.ReadText($"/proc/{pid}/stat") is { } line ? Parse(line) : null;

    public static ProcessInfo? Parse(string line)
    {
        // A process whose first thread has ended shows as a zombie, though its others live.
        // The command may hold spaces, parentheses and newlines, but nothing after it does.
        int open = line.IndexOf('('), close = line.LastIndexOf(')');
        string[] fields = line[(close + 1)..].Split(' ', StartTimeField + 2, StringSplitOptions.RemoveEmptyEntries);
        return open >= 0 && close > open && fields.Length > StartTimeField
            && int.TryParse(fields[ParentField], NumberStyles.None, CultureInfo.InvariantCulture, out int parent)
            && int.TryParse(fields[GroupField], NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out int group)
            && int.TryParse(fields[SessionField], NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out int session)
            && long.TryParse(fields[UserTimeField], NumberStyles.None, CultureInfo.InvariantCulture, out long ticks)
            && ulong.TryParse(fields[StartTimeField], NumberStyles.None, CultureInfo.InvariantCulture, out ulong start)
                ? new(line[(open + 1)..close], fields[StateField] is "Z" or "X" && fields[ThreadsField] is "0" or "1", parent, start)
                {
                    Group = group,
                    Session = session,
                    IsStopped = fields[StateField] is "T",
                    IsAsleep = fields[StateField] is "S",
                    UserTicks = ticks,
                }
                : null;
    }

    /// <summary>The groups that decide the process's file access, provided that it runs as <paramref name="uid"/>.</summary>
    public static uint[]? GroupsOf(int pid, uint uid) =>
        Credentials.Read(pid) is { } credentials && credentials.Uid == uid ? [credentials.Gid, .. credentials.Groups] : null;

    public static List<int> AllPids() => Numbers(Files.List("/proc"));

    private static bool IsHelper(int pid) => Read(pid) is { } process && Wording.IsHelper(process.Command);

    /// <summary>Empty on a kernel that does not list them.</summary>
    private static List<int> Children(int pid) =>
        Numbers(Files.List($"/proc/{pid}/task").SelectMany(thread => Files.ReadText($"/proc/{pid}/task/{thread}/children")?.Split(' ') ?? []));

    private static List<int> Numbers(IEnumerable<string> names)
    {
        List<int> pids = [];
        foreach (string name in names)
        {
            if (int.TryParse(name, NumberStyles.None, CultureInfo.InvariantCulture, out int pid))
            {
                pids.Add(pid);
            }
        }

        return pids;
    }
}
