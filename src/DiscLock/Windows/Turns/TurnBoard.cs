using DiscLock.Backend;
using DiscLock.Format;
using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Turns;

/// <summary>The turn on one drive, which every DiscLock holder takes, with or without the driver's lock. See docs/lock-format.md.</summary>
internal sealed class TurnBoard(string path, string key)
{
    /// <summary>Lists the records of the runs that a process is within, a line each.</summary>
    public const string EnclosingVariable = "DISCLOCK_TURNS";

    private const int MaxUserLength = 100, StampLength = 17;
    private const uint StillActive = 259;

    private static readonly TimeSpan Settling = TimeSpan.FromMilliseconds(150);

    private readonly string outermost = $"disclock/{key}";

    /// <summary>The outermost holder.</summary>
    public LockOwner? Holder => HolderAt(outermost);

    public bool IsBlocked => NamedObjects.Exists(OurGate(out _));

    public Refusal Refusal(Func<IReadOnlyList<DriveOpener>> openers) => new(DriveLockReason.Busy, $"{path} is locked", ERROR_ACCESS_DENIED)
    {
        Poll = Errors.Poll,
        Diagnose = () => Backend.Refusal.Locked(path, HolderAt(OurGate(out _)), openers(), ERROR_ACCESS_DENIED),
    };

    /// <summary>Null when someone else has the turn.</summary>
    public Turn? TryTake(string name, Protection protection, bool joinable)
    {
        string gateName = OurGate(out LockRecord? enclosing);
        if (NamedObjects.Create(gateName) is not { } gate)
        {
            return null;
        }

        try
        {
            string user = Environment.UserName.Replace('\\', '_').Replace('/', '_');
            for (long since = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds(); ; since++)
            {
                var record = new LockRecord(name, Environment.ProcessId, StartTagOf(Environment.ProcessId) ?? 0, since, protection | (enclosing?.Protection ?? 0), joinable);
                string recordName = $"{gateName}/{record}/{user[..Math.Min(user.Length, MaxUserLength)]}";
                if (NamedObjects.Create(recordName) is { } published)
                {
                    return new Turn(gate, published, recordName, enclosing);
                }
            }
        }
        catch
        {
            gate.Dispose();
            throw;
        }
    }

    private static LockOwner? HolderAt(string gate)
    {
        // A holder makes the gate a moment before its record.
        LockOwner? owner = null;
        SpinWait.SpinUntil(() => !NamedObjects.Exists(gate) || (owner = NamedObjects.Find($"{gate}/").Select(name => ToOwner(gate, name)).FirstOrDefault(found => found is not null)) is not null, Settling);
        return owner ?? (NamedObjects.Exists(gate) ? new LockOwner("") : null);
    }

    private static LockRecord? Parse(string gate, string name) =>
        name.StartsWith($"{gate}/", StringComparison.Ordinal) && name.LastIndexOf('/') is var userAt && userAt > gate.Length ? LockRecord.Parse(name.AsSpan()[(gate.Length + 1)..userAt]) : null;

    private static LockOwner? ToOwner(string gate, string name) => Parse(gate, name) is { } record
        ? new(record.Name, StartTagOf(record.Pid) == record.StartTag || Errors.Last == ERROR_ACCESS_DENIED ? record.Pid : null, name[(name.LastIndexOf('/') + 1)..], record.Time)
        : null;

    /// <summary>Null for a process that has ended or is closed to us.</summary>
    private static ushort? StartTagOf(int pid)
    {
        using SafeProcessHandle process = OpenProcess(PROCESS_QUERY_LIMITED_INFORMATION, 0, pid);
        return !process.IsInvalid && GetExitCodeProcess(process, out uint code) != 0 && code == StillActive && GetProcessTimes(process, out long created, out _, out _, out _) != 0
            ? (ushort)(created / TimeSpan.TicksPerMillisecond)
            : null;
    }

    /// <summary>Those who share an enclosing run's turn take turns of their own within it.</summary>
    private string OurGate(out LockRecord? enclosing)
    {
        (string gate, enclosing) = (outermost, null);
        foreach (string name in (Environment.GetEnvironmentVariable(EnclosingVariable) ?? "").Split('\n'))
        {
            if (Parse(gate, name) is { Joinable: true } record && NamedObjects.Exists(name))
            {
                (gate, enclosing) = ($"{outermost}.{name.AsSpan(gate.Length + 1, StampLength)}", record);
            }
        }

        return gate;
    }
}
