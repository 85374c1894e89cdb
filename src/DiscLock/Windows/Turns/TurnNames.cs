using DiscLock.Backend;
using DiscLock.Format;
using DiscLock.Threading;
using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Turns;

/// <summary>The turn on one drive, which every DiscLock holder takes, with or without the driver's lock. See docs/lock-format.md.</summary>
/// <param name="path">How the drive is shown.</param>
/// <param name="key">Its part of each name.</param>
internal sealed class TurnNames(string path, string key)
{
    public const string Prefix = "disclock/";

    private static readonly TimeSpan Settling = TimeSpan.FromMilliseconds(150), Look = TimeSpan.FromMilliseconds(20);

    public string Outermost { get; } = Prefix + key;

    /// <summary>The outermost holder.</summary>
    public LockOwner? Holder => HolderAt(Outermost);

    /// <summary>The locks that this process may join, the outermost first.</summary>
    public List<PublishedRecord> Enclosing => EnclosingLocks.Of(Outermost);

    /// <summary>The turn that this process would have to take.</summary>
    public string OurName => NameWithin(Enclosing.LastOrDefault());

    public bool IsBlocked => NamedObjects.Exists(OurName);

    public Refusal Refusal => new(DriveLockReason.Busy, $"{path} is locked", ERROR_ACCESS_DENIED)
    {
        WakeOnChange = WakeWhenFree,
        Diagnose = () => NameHolder(HolderAt(OurName)),
    };

    private static LockOwner? HolderAt(string turnName)
    {
        // A holder makes the turn's name a moment before its record.
        for (long end = Environment.TickCount64 + (long)Settling.TotalMilliseconds; NamedObjects.Exists(turnName); Thread.Sleep(1))
        {
            bool isLastLook = Environment.TickCount64 > end;
            if (PublishedRecord.Find(turnName).FirstOrDefault() is { } record)
            {
                return record.ToOwner();
            }

            if (isLastLook)
            {
                return new LockOwner("");
            }
        }

        return null;
    }

    /// <summary>Null when someone else has the turn, or <paramref name="enclosing"/> has ended.</summary>
    /// <param name="enclosing">The last of <see cref="Enclosing"/>.</param>
    /// <param name="name">The caller name.</param>
    /// <param name="protection">What the lock will keep out.</param>
    /// <param name="options">They say who owns the lock and who may join it.</param>
    public Turn? TryTake(PublishedRecord? enclosing, string name, Protection protection, LockOptions options)
    {
        ProcessInfo? owner = OwnerIn(options);
        ProcessInfo holder = owner ?? ProcessInfo.Current;
        var record = new LockRecord(
            name,
            holder.Pid,
            holder.StartTag,
            DateTimeOffset.UtcNow.ToUnixTimeMilliseconds(),
            protection | (enclosing?.Lock.Protection ?? 0),
            Joinable: options.ForCommand || owner is not null);
        string turnName = NameWithin(enclosing);
        if (NamedObjects.Create(turnName) is not { } taken)
        {
            return null;
        }

        var turn = new Turn(taken, new(turnName, record, PublishedRecord.OurUser), enclosing);
        try
        {
            // Whoever ends a lock takes its inner turn first, so one that is there now stays while we have that.
            if (enclosing is not null && !NamedObjects.Exists(enclosing.Name))
            {
                turn.Dispose();
                return null;
            }

            turn.PublishRecord();
            if (owner is not null)
            {
                turn.TryPublish(EnclosingLocks.OwnerName(turnName, owner));
            }

            return turn;
        }
        catch
        {
            turn.Dispose();
            throw;
        }
    }

    private static ProcessInfo? OwnerIn(LockOptions options)
    {
        if (options.OwnerPid is not { } pid)
        {
            return null;
        }

        return ProcessInfo.Of(pid, out _) ?? throw new DriveLockException(DriveLockReason.Absent, $"process {pid}, which was to own the lock, has ended");
    }

    private Refusal NameHolder(LockOwner? holder) =>
        Refusal.Locked(path, holder, holder?.Pid is { } pid ? [new DriveOpener(pid, ProcessInfo.CommandOf(pid), path)] : [], ERROR_ACCESS_DENIED);

    private void WakeWhenFree(Wakeup wakeup)
    {
        // Windows gives no notice that a name has gone. A full look now and then finds an unplugged drive.
        string turnName = OurName;
        ((WindowsWakeup)wakeup).When(() => !NamedObjects.Exists(turnName), Look);
        wakeup.Within(5 * Errors.Poll);
    }

    private string NameWithin(PublishedRecord? enclosing) => enclosing?.InnerTurnName ?? Outermost;
}
