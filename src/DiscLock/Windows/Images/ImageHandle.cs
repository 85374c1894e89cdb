using System.Text;
using DiscLock.Backend;
using DiscLock.ClassDriver;
using DiscLock.Discs;
using DiscLock.Scsi;
using DiscLock.Windows.Holding;
using DiscLock.Windows.Jobs;
using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;
using DiscLock.Windows.Queues;
using DiscLock.Windows.Turns;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Images;

/// <summary>A disc image, known by its file id. Its lock is a turn.</summary>
/// <param name="path">How it is shown.</param>
/// <param name="anchor">Open for attributes only, so that it stands in nobody's way.</param>
/// <param name="id">Its identity.</param>
internal sealed class ImageHandle(string path, SafeFileHandle anchor, string id) : IRuledDrive
{
    private readonly TurnNames turns = new(path, id);
    private WindowsLock? held;

    public string Path => path;

    public string Key => id;

    public RequestSerializer Requests { get; } = new();

    public HeldLock? Held => held is { IsClosed: false } ? held : null;

    public bool Exists => true;

    public bool HoldsLock => Held is not null;

    public bool IsMounted => false;

    public bool HasDiscToAnnounce => true;

    public bool IsLockedOut => !HoldsLock && turns.IsBlocked;

    public bool IsPresent => true;

    public bool TryGetHolder(Span<byte> callerName)
    {
        LockOwner? holder = turns.Holder;
        Encoding.ASCII.GetBytes(holder?.Name ?? "", callerName);
        return holder is not null;
    }

    public IWaitQueue OpenQueue() => new NamedQueue(turns.OurName);

    public UnlockResult UnlockEnclosing() => UnlockRequest.Send(Path, turns, () => turns.Holder is not null);

    public LockState Query() => new(turns.Holder);

    public Refusal? Peek() => turns.IsBlocked ? turns.Refusal : null;

    public Refusal? Vet(LockOptions options) => OptionChecks.RefuseUnsupported(options);

    public Refusal MountedRefusal() => Refusal.Mounted(Path, []);

    public Refusal? Unmount(LockOptions options) => null;

    public void Announce(DriveEventKind kind) => Requests.Announce(kind);

    public Answer Acquire(ReadOnlySpan<byte> callerName, LockOptions options)
    {
        if ((Peek() ?? DiscJudge.Refuse(Path, DiscKind.Data, options)) is { } busy)
        {
            return Answer.Of(busy);
        }

        if (options.Idle && OptionChecks.RefuseIfOpen(Path, new OpenHandles(findsImages: true).OnFile(Path, id)) is { } open)
        {
            return Answer.Of(open);
        }

        using var file = new Owned<SafeFileHandle>(OpenForReading());
        Disc? disc = options is { WithDisc: true, ForCommand: true } ? DiscReader.Read(AsTarget(file.Value!)) : null;
        if (turns.TryTake(turns.Enclosing.LastOrDefault(), Encoding.ASCII.GetString(callerName), Protection.DiscLockUsers, options) is not { } turn)
        {
            return Answer.Of(turns.Refusal);
        }

        // A command may want the image unshared, so for one we only check that it can be read.
        var parts = new LockHandles(turn.Handles) { File = options.ForCommand || options.OwnerPid is not null ? null : file.Keep() };
        IScsiTarget target = parts.File is null ? new ReopeningTarget(Path, OpenForReading, AsTarget) : AsTarget(parts.File);
        held = new WindowsLock(turn, parts, target, HostedJob.Start) { IsJoined = turn.Enclosing is not null, Disc = disc };
        return Answer.Of(null);
    }

    public void Release()
    {
        held!.Dispose();
        held = null;
    }

    public void Dispose() => anchor.Dispose();

    public DriveStatus Describe(ScanCache scans)
    {
        OpenHandles handles = scans.Once(_ => new OpenHandles(findsImages: true));
        return new DriveStatus(Path, turns.Holder)
        {
            // Reading the label would refuse, for a moment, a job that opens the image unshared.
            Disc = new(DiscKind.Data),
            Waiters = Waiters.InOrder(new NamedQueue(turns.Outermost)),
            Openers = handles.OnFile(Path, id),
            Unseen = handles.Unseen,
        };
    }

    public IEventSource Watch() => new PolledEvents(Path, changes => PolledEvents.Track(changes, turns.Holder));

    public IoResult ReadDisc(long firstSector, Span<byte> buffer)
    {
        using SafeFileHandle file = OpenForReading();
        return DiscCommands.ReadRaw(AsTarget(file), firstSector, buffer);
    }

    private FileTarget AsTarget(SafeFileHandle file) => new(Path, file, RandomAccess.GetLength);

    private SafeFileHandle OpenForReading()
    {
        SafeFileHandle file = ReOpenFile(anchor, GENERIC_READ, Handles.ShareAll, 0);
        return file.IsInvalid ? throw Errors.Failure($"cannot read {Path}") : file;
    }
}
