using System.Buffers.Binary;
using System.Buffers.Text;
using DiscLock.Backend;
using DiscLock.Discs;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using DiscLock.Linux.Records;
using DiscLock.Scsi;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Images;

/// <summary>A disc image, known by its inode. It is only ever opened for reading.</summary>
/// <param name="path">How it is shown.</param>
/// <param name="anchor">An <c>O_PATH</c> descriptor, so that a rename cannot swap the file.</param>
/// <param name="id">Its identity.</param>
internal sealed class ImageDrive(string path, SafeFileHandle anchor, NodeId id) : ILinuxDrive
{
    public string Path => path;

    public LockNames Names { get; } = new(KeyOf(id));

    public string? FormerKey => null;

    public bool IsPresent => true;

    public bool IsMounted => false;

    public bool? HasDisc => true;

    public IReadOnlyList<(NodeId Id, string Path)> Nodes => [(id, Path)];

    private string Anchor => anchor.IsClosed ? throw new ObjectDisposedException("OpticalDrive") : anchor.ProcPath();

    public bool Admits(uint uid, Func<uint[]> groups) => ReadAccess.Allows(Anchor, uid, groups);

    public bool Trusts(PublishedRecord record) => Vouching.Counts(record, this);

    public PublishedRecord? FindHolder()
    {
        using SafeFileHandle? probe = Files.Open(Anchor, O_RDONLY | O_NONBLOCK);
        if (probe is null)
        {
            return FindByRights();
        }

        // The mark names its record's socket, so no other record can pass for the holder's.
        ulong before = 0;
        while (true)
        {
            ImageMark mark = ImageMark.Find(probe);
            if (mark.Kind != ImageMark.Found.Mark)
            {
                return mark.Kind == ImageMark.Found.Nothing ? FindUnmarked(Names.Read(), this) : FindByRights();
            }

            if (mark.RecordInode == before)
            {
                return PublishedRecord.Unseen;
            }

            if (Names.FindRecord(record => record.Inode == mark.RecordInode) is { } holder)
            {
                return holder;
            }

            before = mark.RecordInode;
        }
    }

    /// <summary>A holder that says that it could not set a mark. It counts as a device's would.</summary>
    public static PublishedRecord? FindUnmarked(List<SocketName> sockets, ILinuxDrive drive) => LockNames.Records(sockets).Find(record =>
        sockets.Exists(socketName => socketName.Leaf.StartsWith(ImageLocks.UnmarkedName(record.Inode))) && drive.Trusts(record));

    public ILinuxDrive Current() => this;

    public Refusal? Vet(LockOptions options)
    {
        if (options.Enforce || options.Rescan)
        {
            return new(DriveLockReason.Unsupported, $"{Path} is an image file; only a device can be {(options.Enforce ? "enforced" : "rescanned")}");
        }

        return Files.Forbids(Anchor, R_OK) ? Errno.ToRefusal(Errno.EACCES, $"cannot read {Path}") : null;
    }

    public IKernelLocks NewLocks(LockOptions options, LockWarnings warnings, Lock sync) => new ImageLocks(this, options, warnings);

    public SafeFileHandle OpenPlainly()
    {
        SafeFileHandle? file = Files.Open(Anchor, O_RDONLY | O_NONBLOCK);
        return file ?? throw Errno.Failure($"cannot read {Path}");
    }

    public IScsiTarget TargetOf(SafeFileHandle file) => new FileTarget(Path, file, RandomAccess.GetLength);

    public Refusal MountedRefusal() => Refusal.Mounted(Path, []);

    public Refusal? Unmount(bool isJoined) => null;

    public DriveStatus Describe(DriveUsers users, ScanCache scans)
    {
        using SafeFileHandle? file = Files.Open(Anchor, O_RDONLY | O_NONBLOCK);
        return new(Path, users.Owner) { Waiters = users.Waiters, Disc = ImageStatus.Describe(file), Openers = users.Openers, Unseen = users.Unseen };
    }

    public IEventSource Watch() => new LockEvents(this);

    public void WakeOnRemoval(PollWakeup wakeup)
    {
    }

    public void Dispose() => anchor.Dispose();

    private PublishedRecord? FindByRights() => Names.FindRecord(Trusts);

    private static string KeyOf(NodeId file)
    {
        Span<byte> identity = stackalloc byte[12];
        BinaryPrimitives.WriteUInt32BigEndian(identity, (file.Device.Major << 20) | file.Device.Minor);
        BinaryPrimitives.WriteUInt64BigEndian(identity[4..], file.Inode);
        return Base64Url.EncodeToString(identity);
    }
}
