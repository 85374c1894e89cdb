using DiscLock.Windows.Processes;

namespace DiscLock.Windows.Turns;

/// <summary>Finds the locks that this process is within: those of its jobs, and those that it or an ancestor owns.</summary>
internal static class EnclosingLocks
{
    /// <summary>Lists the records of the jobs that a process is in, a line each.</summary>
    public const string Variable = "DISCLOCK_TURNS";

    /// <summary>The name that marks a turn as owned by a process. A script cannot be given a variable by the command that it calls.</summary>
    public static string OwnerName(string turnName, ProcessInfo owner) => $"{turnName}/owner/{owner.Pid}.{owner.Created}";

    /// <summary>The outermost first.</summary>
    public static List<PublishedRecord> Of(string outermostTurn)
    {
        List<PublishedRecord> locks = [];
        for (string turnName = outermostTurn; NamedObjects.Exists(turnName) && Joined(turnName) is { } record; turnName = record.InnerTurnName)
        {
            // Names can be forged into a circle.
            if (locks.Contains(record))
            {
                break;
            }

            locks.Add(record);
        }

        return locks;
    }

    /// <summary>Whether this process is within a lock on any drive.</summary>
    public static bool AreAny() => Environment.GetEnvironmentVariable(Variable) is { Length: > 0 }
        || NamedObjects.Find(TurnNames.Prefix).Any(name => ProcessInfo.Lineage.Exists(process => name.EndsWith(OwnerName("", process), StringComparison.Ordinal)));

    private static PublishedRecord? Joined(string turnName)
    {
        foreach (string name in (Environment.GetEnvironmentVariable(Variable) ?? "").Split('\n'))
        {
            if (PublishedRecord.Parse(turnName, name) is { Lock.Joinable: true } record && NamedObjects.Exists(name))
            {
                return record;
            }
        }

        if (ProcessInfo.Lineage.Any(process => NamedObjects.Exists(OwnerName(turnName, process))))
        {
            return PublishedRecord.Find(turnName).Select(record => record with { IsOwned = true }).FirstOrDefault();
        }

        return null;
    }
}
