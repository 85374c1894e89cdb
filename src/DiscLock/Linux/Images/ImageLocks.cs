using System.Globalization;
using DiscLock.Backend;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using DiscLock.Linux.Records;
using DiscLock.Scsi;

namespace DiscLock.Linux.Images;

/// <summary>The kernel's part of a lock on an image file: its <see cref="ImageMark"/>.</summary>
internal sealed class ImageLocks(ILinuxDrive drive, LockOptions options, LockWarnings warnings) : IKernelLocks
{
    private SafeFileHandle? file, unmarked;
    private ulong recordInode;

    public SafeFileHandle File => file!;

    public IScsiTarget Target => drive.TargetOf(File);

    public Protection Protection => Protection.DiscLockUsers;

    public List<SafeFileHandle> Descriptors => unmarked is null ? [File] : [File, unmarked];

    public Action? Changed { get; set; }

    /// <summary>How the leaf starts of the name by which a holder says that it could not set a mark.</summary>
    public static string UnmarkedName(ulong recordInode) => "n" + recordInode.ToString(CultureInfo.InvariantCulture) + "-";

    public Refusal? Take(PublishedRecord? enclosing)
    {
        file = drive.OpenPlainly();
        if (DiscJudge.Refuse(drive.Path, DiscKind.Data, options) is { } otherKind)
        {
            return otherKind;
        }

        if (enclosing is not null)
        {
            return null;
        }

        // On a share a read lock may be the flock of a mere reader, as every .NET program takes.
        ImageMark.Found found = ImageMark.Find(file).Kind;
        if (found == ImageMark.Found.WriteLock || (found == ImageMark.Found.ReadLock && !ImageMark.IsOnShare(file)))
        {
            return new(DriveLockReason.Busy, $"{drive.Path} has another program's fcntl lock on it", Errno.EAGAIN) { Poll = Pace.Poll };
        }

        return options.Idle ? new DriveUsers(drive).RefuseIfOpen(excused: static _ => false, warnings) : null;
    }

    public bool Mark(SafeFileHandle record)
    {
        recordInode = Files.Stat(record).Inode;
        int errno = ImageMark.Set(File, recordInode);
        if (errno is not (0 or Errno.EAGAIN))
        {
            unmarked = drive.Names.ListenUnder(UnmarkedName(recordInode));
            WarnOfLocalLock($"its file system keeps no locks ({Errno.Text(errno)})");
        }

        return errno != Errno.EAGAIN;
    }

    public bool HasRival(List<SocketName> others)
    {
        ImageMark found = ImageMark.Find(File);
        if (found.Kind == ImageMark.Found.WriteLock || (found.Kind == ImageMark.Found.Mark && found.RecordInode != recordInode))
        {
            return true;
        }

        if (found.Kind == ImageMark.Found.Nothing && unmarked is null)
        {
            return ImageDrive.FindUnmarked(others, drive) is not null;
        }

        if (unmarked is null)
        {
            WarnOfLocalLock("its file system does not say who has locked it");
        }

        return LockNames.Records(others).Exists(drive.Trusts);
    }

    public void Begin(Predicate<int>? isOfJob)
    {
    }

    public CancellationToken WatchForLoss() => CancellationToken.None;

    public void Dispose()
    {
        if (file is { IsClosed: false })
        {
            ImageMark.Clear(file);
        }

        file?.Dispose();
        unmarked?.Dispose();
    }

    private void WarnOfLocalLock(string why) => warnings.Add($"users of {drive.Path} on other machines and in containers are not kept out: {why}");
}
