namespace DiscLock.Text;

/// <summary>The phrases that refusals and status reports share.</summary>
internal static class Wording
{
    /// <summary>The name of the process that holds the locks of a <c>disclock run</c> or <c>lock</c>.</summary>
    public const string KeeperName = "drive-keeper";

    /// <summary>The name of the process that has copies of a lock's descriptors, in case its holder is killed.</summary>
    public const string GuardName = "drive-guard";

    private const int MostListed = 5;

    public static string Holder(LockOwner? owner, IReadOnlyList<DriveOpener> openers)
    {
        if (owner is not { Name.Length: > 0 })
        {
            return "a holder whose name is out of sight";
        }

        List<string> details = [];
        DriveOpener? user = openers.FirstOrDefault(o => !IsOurs(o)) ?? openers.FirstOrDefault(o => o.Pid == owner.Pid);
        if (user is not null)
        {
            details.Add($"{user.Command}, pid {user.Pid}");
        }
        else if (owner.Pid is { } pid)
        {
            details.Add($"pid {pid}");
        }

        if (owner.User is not null)
        {
            details.Add($"user {owner.User}");
        }

        if (owner.Since is { } since)
        {
            details.Add($"for {Duration(DateTimeOffset.UtcNow - since)}");
        }

        if (owner.IsStopped)
        {
            details.Add("stopped");
        }

        return details.Count == 0 ? $"\"{owner.Name}\"" : $"\"{owner.Name}\" ({string.Join(", ", details)})";
    }

    public static bool IsOurs(DriveOpener opener) => IsOurs(opener.Command);

    public static bool IsOurs(string command) => command is "disclock" or "DiscLock.Cli" || IsHelper(command);

    /// <summary>The third is a helper of version 0.2.</summary>
    public static bool IsHelper(string command) => command is KeeperName or GuardName or "drive-signals";

    public static string Processes(IEnumerable<DriveOpener> openers) =>
        List([.. openers.Select(o => $"{o.Command} (pid {o.Pid})").Distinct()]);

    public static string Disc(IEnumerable<DiscKind> kinds) => string.Join(" or ", kinds.Select(static kind => kind switch
    {
        DiscKind.Audio => "an audio CD",
        DiscKind.Data => "a data disc",
        DiscKind.Blank => "a blank disc",
        _ => "an unreadable disc",
    }));

    public static string Leftovers(string path, IReadOnlyList<DriveOpener> left) =>
        $"{path} stays locked: the command left {(left.Count == 0 ? "a background process" : Processes(left))} running, which inherited the lock; --close would free it";

    public static string Mounts(IEnumerable<DriveMount> mounts) =>
        List([.. mounts.Select(m => m.SeenByPid is { } pid ? $"{m.Path} (in the mount namespace of pid {pid})" : m.Path)]);

    public static string Duration(TimeSpan time) => time.TotalSeconds switch
    {
        < 60 => $"{Math.Max((int)time.TotalSeconds, 0)} s",
        < 3600 => $"{time.Minutes} min",
        < 86400 => $"{time.Hours} h {time.Minutes} min",
        _ => $"{time.Days} d {time.Hours} h",
    };

    private static string List(List<string> items) => items.Count <= MostListed
        ? string.Join(", ", items)
        : $"{string.Join(", ", items.GetRange(0, MostListed))} and {items.Count - MostListed} more";
}
