using DiscLock.Linux.Native;

namespace DiscLock.Linux.Processes;

/// <summary>This process and those that it descends from.</summary>
internal static class Ancestry
{
    public static List<int> Pids()
    {
        List<int> pids = [];
        for (int pid = Environment.ProcessId; pid > 0 && !pids.Contains(pid); pid = ProcessInfo.Read(pid)?.Parent ?? 0)
        {
            pids.Add(pid);
        }

        return pids;
    }

    /// <summary>
    /// Whether we run under a lock. Its socket is inherited, and so outlives a killed holder; the
    /// holder's pid serves where a parent closed descriptors and its own are out of our sight.
    /// </summary>
    public static bool Includes(ulong socketInode, Func<int?> holderPid)
    {
        List<int> pids = Pids();
        return pids.Exists(pid => HasSocket(pid, socketInode)) || (holderPid() is { } holder && pids.IndexOf(holder) > 0);
    }

    public static bool HasSocket(int pid, ulong inode)
    {
        string link = $"socket:[{inode}]";
        return Files.List($"/proc/{pid}/fd").Exists(fd => Files.ReadLink($"/proc/{pid}/fd/{fd}") == link);
    }
}
