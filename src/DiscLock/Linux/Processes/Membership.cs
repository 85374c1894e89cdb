using System.Globalization;
using DiscLock.Linux.Native;
using DiscLock.Text;

namespace DiscLock.Linux.Processes;

/// <summary>Tells whether a process runs under a lock, from it and those that it descends from.</summary>
internal static class Membership
{
    /// <summary>Lists, between commas, the inodes of the records of the library's locks that a process was started under.</summary>
    public const string Variable = "DISCLOCK_LOCKS";

    /// <summary>The process, then its parent, and so on.</summary>
    /// <param name="pid">The process.</param>
    /// <param name="since">Leaves out those that started before this clock tick.</param>
    public static List<int> Ancestry(int pid, ulong since = 0)
    {
        List<int> pids = [];
        while (pid > 0 && !pids.Contains(pid))
        {
            ProcessInfo? process = ProcessInfo.Read(pid);
            if (process?.StartTicks < since)
            {
                break;
            }

            pids.Add(pid);
            pid = process?.Parent ?? 0;
        }

        return pids;
    }

    /// <param name="pid">The process.</param>
    /// <param name="recordInode">The lock's socket.</param>
    /// <param name="joinable">Whether all of the holder's descendants are under the lock. If not, only those that it started for that.</param>
    /// <param name="holderPid">Serves where a parent closed descriptors, and the holder's own are out of our sight.</param>
    /// <param name="holderUid">The holder's user.</param>
    public static bool Includes(int pid, ulong recordInode, bool joinable, Func<int?> holderPid, Func<uint?> holderUid)
    {
        if (!joinable)
        {
            // Anyone can set a variable, so it counts only in a process of the holder's user or descent.
            List<int> all = Ancestry(pid);
            return all.Exists(member => WasStartedUnder(member, recordInode)
                && (Credentials.Read(member)?.Uid == holderUid() || (holderPid() is { } host && all.Contains(host))));
        }

        // The socket is inherited, and so outlives a killed holder. Nobody who is older than the holder can have it.
        int? holder = holderPid();
        List<int> pids = Ancestry(pid, since: holder is null ? 0 : ProcessInfo.Read(holder.Value)?.StartTicks ?? 0);
        return (holder is not null && IsOfJob(pids, holder.Value)) || pids.Exists(member => HasSocket(member, recordInode));
    }

    public static bool HasSocket(int pid, ulong inode)
    {
        string link = $"socket:[{inode}]";
        return Files.List($"/proc/{pid}/fd").Exists(fd => Files.ReadLink($"/proc/{pid}/fd/{fd}") == link);
    }

    /// <summary>A <c>run</c> may have children from before its <c>exec</c>. Its job is what descends from its guard.</summary>
    private static bool IsOfJob(List<int> ancestry, int holder)
    {
        if (!ancestry.Contains(holder))
        {
            return false;
        }

        // The owner of a lock is no run, though it may have a guard for a lock of its own.
        List<int> helpers = ProcessInfo.WithHelpers(holder)[1..];
        return helpers.Count < 2 || helpers.Exists(ancestry.Contains) || !Wording.IsOurs(ProcessInfo.Read(holder)?.Command ?? "");
    }

    private static bool WasStartedUnder(int pid, ulong recordInode)
    {
        string? listed = pid == Environment.ProcessId ? Environment.GetEnvironmentVariable(Variable) : VariableOf(pid);
        return listed is not null && Array.IndexOf(listed.Split(','), recordInode.ToString(CultureInfo.InvariantCulture)) >= 0;
    }

    private static string? VariableOf(int pid)
    {
        // Reading this waits for a process that is stuck in a page fault, but an ancestor of a running one seldom is.
        string[] environment = Files.ReadText($"/proc/{pid}/environ")?.Split('\0') ?? [];
        return Array.Find(environment, entry => entry.StartsWith(Variable + "=", StringComparison.Ordinal))?[(Variable.Length + 1)..];
    }
}
