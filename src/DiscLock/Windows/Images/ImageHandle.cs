using System.Text;
using DiscLock.ClassDriver;
using DiscLock.Core;
using DiscLock.Scsi;
using DiscLock.Windows.Native;
using DiscLock.Windows.Turns;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Images;

/// <summary>A disc image, known by its file id. Its lock is a turn.</summary>
/// <param name="path">How it is shown.</param>
/// <param name="anchor">Open for attributes only, so that it stands in nobody's way.</param>
/// <param name="id">Its identity.</param>
internal sealed class ImageHandle(string path, SafeFileHandle anchor, string id) : RuledHandle(path, id, new DeviceGate())
{
    private readonly TurnBoard turns = new(path, id);
    private TurnClaim? claim;

    public override Claim? Claim => claim;

    public override bool HoldsLock => claim is not null;

    public override bool IsMounted => false;

    public override bool HasDisc => true;

    public override bool IsLockedOut => !HoldsLock && turns.IsBlocked;

    protected override bool IsPresent => true;

    public override bool TryGetHolder(Span<byte> callerName)
    {
        LockOwner? holder = turns.Holder;
        Encoding.ASCII.GetBytes(holder?.Name ?? "", callerName);
        return holder is not null;
    }

    public override LockState Query() => new(turns.Holder);

    public override Refusal? Peek() => turns.IsBlocked ? turns.Refusal(() => OpenHandles.Of(this)) : null;

    public override Refusal? TryLock(string name, LockOptions options) => WindowsPlatform.Vet(options) ?? base.TryLock(name, options);

    public override NtStatus Acquire(ReadOnlySpan<byte> callerName, LockOptions options)
    {
        LastRefusal = Peek() ?? (options.Idle ? OpenHandles.RefuseIfOpen(this) : null);
        if (LastRefusal is not null)
        {
            return LastRefusal.Status;
        }

        // A command may want the image unshared, so for one we only check that it can be read.
        SafeFileHandle file = OpenForReading();
        Turn? turn = turns.TryTake(Encoding.ASCII.GetString(callerName), Protection.DiscLockUsers, options.ForCommand);
        if (turn is null || options.ForCommand)
        {
            file.Dispose();
        }

        claim = turn is null ? null : new TurnClaim(turn, options.ForCommand ? null : file, AsTarget) { IsJoined = turn.Enclosing is not null };
        LastRefusal = turn is null ? turns.Refusal(() => OpenHandles.Of(this)) : null;
        return LastRefusal?.Status ?? NtStatus.Success;
    }

    public override void Release()
    {
        claim!.Dispose();
        claim = null;
    }

    public override void Dispose()
    {
        base.Dispose();
        anchor.Dispose();
    }

    public override DriveStatus Describe(Survey survey)
    {
        OpenHandles handles = survey.Once(drives => new OpenHandles(drives));
        return new DriveStatus(Path, turns.Holder) { Openers = handles.On(this), Unseen = handles.Unseen };
    }

    public override IEventSource Watch() => new PolledEvents(Path, changes => PolledEvents.Track(changes, turns.Holder));

    protected override IoResult ReadDisc(long firstSector, Span<byte> buffer)
    {
        using SafeFileHandle file = OpenForReading();
        return DiscCommands.ReadRaw(AsTarget(file), firstSector, buffer);
    }

    private FileTarget AsTarget(SafeFileHandle file) => new(Path, file, RandomAccess.GetLength);

    private SafeFileHandle OpenForReading() =>
        ReOpenFile(anchor, GENERIC_READ, Handles.ShareAll, 0) is { IsInvalid: false } file ? file : throw Errors.Failure($"cannot read {Path}");
}
