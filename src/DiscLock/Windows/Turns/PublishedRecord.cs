using DiscLock.Format;
using DiscLock.Windows.Processes;

namespace DiscLock.Windows.Turns;

/// <summary>A holder's record, and the names that follow from it. See docs/lock-format.md.</summary>
/// <param name="TurnName">The turn that it is the record of.</param>
/// <param name="Lock">What the holder says of itself.</param>
/// <param name="User">The holder's user, by its own word.</param>
internal sealed record PublishedRecord(string TurnName, LockRecord Lock, string User)
{
    private const int MaxUserLength = 100, StampLength = 17;

    public static string OurUser => field ??= string.Concat(Environment.UserName.Take(MaxUserLength)).Replace('\\', '_').Replace('/', '_');

    /// <summary>Whether we are within this lock because we or an ancestor own it.</summary>
    public bool IsOwned { get; init; }

    public string Name => $"{TurnName}/{Lock}/{User}";

    /// <summary>Those who join this lock take turns of their own within it, under this name.</summary>
    public string InnerTurnName => $"{TurnName.Split('.')[0]}.{Stamp}";

    /// <summary>The event that asks for this lock to be given up.</summary>
    public string UnlockName => $"{TurnName}/unlock/{Stamp}";

    private string Stamp => Lock.ToString()[..StampLength];

    /// <summary>Null for a name that is no record of that turn.</summary>
    public static PublishedRecord? Parse(string turnName, string name)
    {
        int recordAt = turnName.Length + 1, userAt = name.LastIndexOf('/') + 1;
        if (!name.StartsWith($"{turnName}/", StringComparison.Ordinal) || userAt <= recordAt)
        {
            return null;
        }

        return LockRecord.Parse(name.AsSpan()[recordAt..(userAt - 1)]) is { } record ? new(turnName, record, name[userAt..]) : null;
    }

    /// <summary>The records that there are under a name.</summary>
    public static IEnumerable<PublishedRecord> Find(string turnName) => NamedObjects.Find($"{turnName}/1").Select(name => Parse(turnName, name)).OfType<PublishedRecord>();

    public LockOwner ToOwner()
    {
        bool mayLive = ProcessInfo.MayLive(Lock.Pid, Lock.StartTag);
        return new(Lock.Name, mayLive ? Lock.Pid : null, User, Lock.Time) { IsStopped = mayLive && Suspension.Holds(Lock.Pid, Lock.StartTag) };
    }
}
