using System.Text;
using DiscLock.Backend;
using DiscLock.ClassDriver;
using DiscLock.Scsi;
using DiscLock.Windows.Native;
using DiscLock.Windows.Turns;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Images;

/// <summary>A disc image, known by its file id. Its lock is a turn.</summary>
/// <param name="path">How it is shown.</param>
/// <param name="anchor">Open for attributes only, so that it stands in nobody's way.</param>
/// <param name="id">Its identity.</param>
internal sealed class ImageHandle(string path, SafeFileHandle anchor, string id) : IRuledDrive
{
    private readonly TurnBoard turns = new(path, id);
    private TurnLock? held;

    public string Path => path;

    public string Key => id;

    public RequestSerializer Requests { get; } = new();

    public HeldLock? Held => held;

    public bool Exists => true;

    public bool HoldsLock => held is not null;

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

    public IWaitQueue OpenQueue() => new Virtual.VirtualQueue();

    public UnlockResult UnlockEnclosing() => UnlockResult.Unsupported;

    public LockState Query() => new(turns.Holder);

    public Refusal? Peek() => turns.IsBlocked ? turns.Refusal(() => OpenHandles.Of(new RuledHandle(this))) : null;

    public Refusal? Vet(LockOptions options) => WindowsPlatform.Vet(options);

    public Refusal MountedRefusal() => Refusal.Mounted(Path, []);

    public Refusal? Unmount() => null;

    public void Announce(DriveEventKind kind) => Requests.Announce(kind);

    public Answer Acquire(ReadOnlySpan<byte> callerName, LockOptions options)
    {
        Refusal? refusal = Peek() ?? (options.Idle ? OpenHandles.RefuseIfOpen(new RuledHandle(this)) : null);
        if (refusal is not null)
        {
            return Answer.Of(refusal);
        }

        // A command may want the image unshared, so for one we only check that it can be read.
        SafeFileHandle file = OpenForReading();
        Turn? turn = turns.TryTake(Encoding.ASCII.GetString(callerName), Protection.DiscLockUsers, options.ForCommand);
        if (turn is null || options.ForCommand)
        {
            file.Dispose();
        }

        held = turn is null ? null : new TurnLock(turn, options.ForCommand ? null : file, AsTarget) { IsJoined = turn.Enclosing is not null };
        return Answer.Of(turn is null ? turns.Refusal(() => OpenHandles.Of(new RuledHandle(this))) : null);
    }

    public void Release()
    {
        held!.Dispose();
        held = null;
    }

    public void Dispose() => anchor.Dispose();

    public DriveStatus Describe(ScanCache scans)
    {
        OpenHandles handles = scans.Once(drives => new OpenHandles(drives));
        return new DriveStatus(Path, turns.Holder) { Openers = handles.On(new RuledHandle(this)), Unseen = handles.Unseen };
    }

    public IEventSource Watch() => new PolledEvents(Path, changes => PolledEvents.Track(changes, turns.Holder));

    public IoResult ReadDisc(long firstSector, Span<byte> buffer)
    {
        using SafeFileHandle file = OpenForReading();
        return DiscCommands.ReadRaw(AsTarget(file), firstSector, buffer);
    }

    private FileTarget AsTarget(SafeFileHandle file) => new(Path, file, RandomAccess.GetLength);

    private SafeFileHandle OpenForReading() =>
        ReOpenFile(anchor, GENERIC_READ, Handles.ShareAll, 0) is { IsInvalid: false } file ? file : throw Errors.Failure($"cannot read {Path}");
}
