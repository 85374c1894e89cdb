using System.Globalization;
using DiscLock.Linux.Native;

namespace DiscLock.Linux.Processes;

/// <summary>A process's line in procfs. Unlike its command line, this can be read while the process is stuck.</summary>
internal sealed record ProcessInfo(string Command, bool IsZombie, int Parent, ushort StartTag)
{
    private const int StateField = 0, ParentField = 1, StartTimeField = 19;

    private static ProcessInfo? own;

    // Not a static initializer: one that failed for want of a descriptor would fail for good.
    public static ushort OwnStartTag => (own ??= Parse(Files.ReadText("/proc/self/stat") ?? ""))?.StartTag ?? 0;

    public static ProcessInfo? Read(int pid) => Files.ReadText($"/proc/{pid}/stat") is { } line ? Parse(line) : null;

    public static ProcessInfo? Parse(string line)
    {
        // The command may hold spaces, parentheses and newlines, but nothing after it does.
        int open = line.IndexOf('('), close = line.LastIndexOf(')');
        string[] fields = line[(close + 1)..].Split(' ', StartTimeField + 2, StringSplitOptions.RemoveEmptyEntries);
        return open >= 0 && close > open && fields.Length > StartTimeField
            && int.TryParse(fields[ParentField], NumberStyles.None, CultureInfo.InvariantCulture, out int parent)
            && ulong.TryParse(fields[StartTimeField], NumberStyles.None, CultureInfo.InvariantCulture, out ulong start)
                ? new(line[(open + 1)..close], fields[StateField] is "Z" or "X", parent, (ushort)start)
                : null;
    }

    /// <summary>The groups that decide the process's file access, provided that it runs as <paramref name="uid"/>.</summary>
    public static uint[]? GroupsOf(int pid, uint uid) =>
        Credentials.Read(pid) is { } credentials && credentials.Uid == uid ? [credentials.Gid, .. credentials.Groups] : null;

    public static List<int> AllPids()
    {
        List<int> pids = [];
        foreach (string name in Files.List("/proc"))
        {
            if (int.TryParse(name, NumberStyles.None, CultureInfo.InvariantCulture, out int pid))
            {
                pids.Add(pid);
            }
        }

        return pids;
    }
}
