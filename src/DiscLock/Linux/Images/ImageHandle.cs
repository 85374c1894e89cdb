using System.Buffers.Binary;
using System.Buffers.Text;
using DiscLock.Core;
using DiscLock.Linux.Native;
using DiscLock.Linux.Publishing;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Images;

/// <summary>A disc image, known by its inode. It is only ever opened for reading.</summary>
/// <param name="path">How it is shown.</param>
/// <param name="anchor">An <c>O_PATH</c> descriptor, so that a rename cannot swap the file.</param>
/// <param name="id">Its identity.</param>
internal sealed class ImageHandle(string path, SafeFileHandle anchor, NodeId id) : PublishedHandle(path, KeyOf(id))
{
    public override bool IsMounted => false;

    public override bool HasDisc => true;

    public override IReadOnlyList<(NodeId Id, string Path)> Nodes => [(id, Path)];

    protected override bool IsPresent => true;

    protected override bool CanKeepOutMounts => false;

    private string Anchor => anchor.IsClosed ? throw new ObjectDisposedException(nameof(OpticalDrive)) : anchor.ProcPath();

    public override bool Admits(uint uid, Func<uint[]> groups) => ReadAccess.Allows(Anchor, uid, groups);

    public override Publication? FindHolder()
    {
        using SafeFileHandle? probe = Files.Open(Anchor, O_RDONLY | O_NONBLOCK);
        if (probe is null)
        {
            return base.FindHolder();
        }

        // The mark names its record's socket, so no other record can pass for the holder's.
        for (ulong? mark = ImageMark.Find(probe), before = null; mark is not null; (before, mark) = (mark, ImageMark.Find(probe)))
        {
            if (mark == before)
            {
                return mark == ImageMark.Foreign ? base.FindHolder() : Publication.Unseen;
            }

            if (Board.Records(Board.Read()).Find(record => record.Inode == mark) is { } holder)
            {
                return holder;
            }
        }

        return null;
    }

    public override IEventSource Watch() => new LockEvents(this);

    public override void Dispose()
    {
        base.Dispose();
        anchor.Dispose();
    }

    protected override Refusal? Vet(LockOptions options) =>
        options.Enforce || options.Rescan ? new(DriveLockReason.Unsupported, $"{Path} is an image file; only a device can be {(options.Enforce ? "enforced" : "rescanned")}")
        : Files.Forbids(Anchor, R_OK) ? Errno.ToRefusal(Errno.EACCES, $"cannot read {Path}")
        : null;

    protected override PublishedClaim NewClaim(LockOptions options) => new ImageClaim(Path, options);

    protected override Refusal? ClaimKernel(PublishedClaim attempt)
    {
        attempt.File = OpenPlainly(writable: false);
        if (ImageMark.Find(attempt.File) == ImageMark.Foreign)
        {
            return new(DriveLockReason.Busy, $"{Path} has another program's fcntl lock on it", Errno.EAGAIN) { Poll = Publication.Poll };
        }

        return attempt.Options.Idle ? RefuseIfOpen(static _ => false, attempt.Warnings) : null;
    }

    protected override bool HasRival(PublishedClaim attempt, List<Listener> others) =>
        !ImageMark.Set(attempt.Handle, Files.Stat(attempt.Socket!).Inode) || ImageMark.Find(attempt.Handle) is not null;

    public override SafeFileHandle OpenPlainly(bool writable) => Files.Open(Anchor, O_RDONLY | O_NONBLOCK) ?? throw Errno.Failure($"cannot read {Path}");

    private static string KeyOf(NodeId file)
    {
        Span<byte> identity = stackalloc byte[12];
        BinaryPrimitives.WriteUInt32BigEndian(identity, (file.Device.Major << 20) | file.Device.Minor);
        BinaryPrimitives.WriteUInt64BigEndian(identity[4..], file.Inode);
        return Base64Url.EncodeToString(identity);
    }
}
