using System.Text;
using DiscLock.ClassDriver;
using DiscLock.Core;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Scsi;

namespace DiscLock.Linux.Publishing;

/// <summary>What Linux devices and images share: finding, joining and publishing a holder around the kernel's own locks.</summary>
internal abstract class PublishedHandle(string path, string key) : RuledHandle(path, key, new DeviceGate())
{
    /// <summary>Long enough for a dying or starting holder to finish with its descriptors.</summary>
    public static readonly TimeSpan Settling = TimeSpan.FromMilliseconds(150);

    private PublishedClaim? claim;

    public Board Board { get; } = new(key);

    public override Claim? Claim => claim;

    public override bool HoldsLock => claim is not null;

    public override bool IsLockedOut => !HoldsLock && FindBlocker(out _, out _) is not null;

    /// <summary>Every node that leads to this drive, with the path to show for it.</summary>
    public abstract IReadOnlyList<(NodeId Id, string Path)> Nodes { get; }

    protected abstract bool CanKeepOutMounts { get; }

    /// <summary>Whether a user could lock this drive, which is what makes that user's record count.</summary>
    public abstract bool Admits(uint uid, Func<uint[]> groups);

    /// <summary>The outermost holder.</summary>
    public virtual Publication? FindHolder() => FindHolder(Board, Board.Read());

    public override bool TryGetHolder(Span<byte> callerName)
    {
        Publication? holder = FindHolder();
        Encoding.ASCII.GetBytes(holder?.Record.Name ?? "", callerName);
        return holder is not null;
    }

    public override LockState Query() => IsPresent ? new(FindHolder()?.ToOwner()) : throw Refusal.Unplugged(Path, Errno.ENODEV).ToException();

    public override Refusal? Peek() => FindBlocker(out _, out _) is { } holder ? LockedBy(holder) : null;

    public override Refusal? TryLock(string name, LockOptions options) => Vet(options) ?? base.TryLock(name, options);

    public override NtStatus Acquire(ReadOnlySpan<byte> callerName, LockOptions options)
    {
        PublishedClaim attempt = NewClaim(options);
        try
        {
            using SafeFileHandle? gate = Board.EnterGate();
            LastRefusal = Take(attempt, Encoding.ASCII.GetString(callerName));
            claim = LastRefusal is null ? attempt : null;
            return LastRefusal?.Status ?? NtStatus.Success;
        }
        finally
        {
            if (claim is null)
            {
                attempt.Dispose();
            }
        }
    }

    public override void Release()
    {
        claim!.Dispose();
        claim = null;
    }

    public override DriveStatus Describe(Survey survey) => LinuxStatus.Describe(this, survey);

    /// <summary>Says at once what no wait can mend: a missing permission, or an option that does not apply.</summary>
    protected abstract Refusal? Vet(LockOptions options);

    protected abstract PublishedClaim NewClaim(LockOptions options);

    /// <summary>Opens the drive and takes the kernel's locks, before anything is published.</summary>
    protected abstract Refusal? ClaimKernel(PublishedClaim attempt);

    /// <summary>Says, once our record is up, whether a rival got as far.</summary>
    protected virtual bool HasRival(PublishedClaim attempt, List<Listener> others) => FindHolder(Board, others) is not null;

    /// <summary>Opens the drive and takes nothing.</summary>
    public abstract SafeFileHandle OpenPlainly(bool writable);

    protected virtual bool Trusts(Publication record) => Admits(record.Uid, record.FindGroups);

    protected virtual void WakeOnChange(PollWakeup wakeup)
    {
    }

    protected override IoResult ReadDisc(long firstSector, Span<byte> buffer)
    {
        using PublishedClaim? passing = claim is null ? NewClaim(LockOptions.Default) : null;
        passing?.File = OpenPlainly(writable: false);
        return DiscCommands.ReadRaw((claim ?? passing!).Target, firstSector, buffer);
    }

    protected Refusal? RefuseIfOpen(Predicate<DriveOpener> excused, List<string> warnings)
    {
        DriveStatus status = Describe(new Survey([this]));
        List<DriveOpener> openers = [.. status.Openers.Where(opener => !excused(opener))];
        if (openers.Count > 0)
        {
            // A DiscLock holder that has only just let go may still have its descriptors.
            return Refusal.Open(Path, openers, Errno.EBUSY) with { Grace = Settling, Poll = 2 * Publication.Poll };
        }

        warnings.AddRange(status.Unseen.Select(unseen => $"{Path} may not be idle: {unseen}").Except(warnings));
        return null;
    }

    /// <summary>The holder in our way. A <c>disclock run</c> around this process is not one: we share its lock.</summary>
    protected Publication? FindBlocker(out Board board, out Publication? enclosing)
    {
        (board, enclosing) = (Board, null);
        Publication? holder = FindHolder();
        while (holder is { Record.Joinable: true } && Ancestry.Includes(holder.Inode, holder.FindPid))
        {
            (board, enclosing) = (Board.Inside(holder), holder);
            holder = FindHolder(board, board.Read());
        }

        return holder;
    }

    private Publication? FindHolder(Board board, List<Listener> listeners) => board.Records(listeners).Find(Trusts);

    private Refusal? Take(PublishedClaim attempt, string name)
    {
        if (FindBlocker(out Board board, out Publication? enclosing) is { } holder)
        {
            return LockedBy(holder);
        }

        if ((enclosing is null ? ClaimKernel(attempt) : Join(attempt, enclosing)) is { } refusal)
        {
            return refusal;
        }

        long now = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();
        var record = new LockRecord(name, Environment.ProcessId, ProcessInfo.OwnStartTag, now, attempt.Protection, attempt.Options.ForCommand);
        attempt.Socket = board.Publish(ref record);

        // Publish, then look: of two rivals whom the kernel's locks did not part, at least one sees the other.
        string ours = board.Prefix + record;
        List<Listener> others = board.Read().FindAll(listener => listener.Name != ours);
        if (enclosing is null ? HasRival(attempt, others) : FindHolder(board, others) is not null)
        {
            return LockedBy(Publication.Unseen);
        }

        board.Notify(others, record);
        return null;
    }

    private Refusal? Join(PublishedClaim attempt, Publication enclosing)
    {
        Protection shared = enclosing.Record.Protection;
        if (attempt.Options.Enforce && !shared.HasFlag(Protection.AllAccess))
        {
            return new(DriveLockReason.Unsupported, $"cannot enforce {Path} inside the lock \"{enclosing.Record.Name}\"; enforce that lock instead");
        }

        if (CanKeepOutMounts && !shared.HasFlag(Protection.Mounts) && !attempt.Options.Advisory)
        {
            attempt.Warnings.Add($"mounts and exclusive opens of {Path} are not kept out: the enclosing lock \"{enclosing.Record.Name}\" is advisory");
        }

        attempt.File = OpenPlainly(writable: true);
        attempt.Protection = shared;
        attempt.IsJoined = true;
        return null;
    }

    private Refusal LockedBy(Publication holder) => new(DriveLockReason.Busy, $"{Path} is locked", Errno.EBUSY)
    {
        // Where run was killed, its keeper lets go a moment after the command ends.
        Grace = holder.IsUnseen || (holder.Record.Joinable && holder.FindPid() is null) ? Settling : TimeSpan.Zero,
        Diagnose = () =>
        {
            DriveStatus status = Describe(new Survey([this]));
            bool isOutermost = holder.IsUnseen || status.Owner?.Since == holder.Record.Time;
            return isOutermost ? Refusal.Locked(Path, status.Owner, status.Openers, Errno.EBUSY) : Refusal.Locked(Path, holder.ToOwner(), [], Errno.EBUSY);
        },
        WakeOnChange = wakeup =>
        {
            holder.WakeOnRelease((PollWakeup)wakeup);
            WakeOnChange((PollWakeup)wakeup);
        },
    };
}
