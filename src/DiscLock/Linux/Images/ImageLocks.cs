using DiscLock.Backend;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using DiscLock.Linux.Records;

namespace DiscLock.Linux.Images;

/// <summary>The kernel's part of a lock on an image file: its <see cref="ImageMark"/>.</summary>
internal sealed class ImageLocks(ILinuxDrive drive, LockOptions options, LockWarnings warnings) : IKernelLocks
{
    private SafeFileHandle? file;

    public SafeFileHandle File => file!;

    public Protection Protection => Protection.DiscLockUsers;

    public CancellationToken Lost => CancellationToken.None;

    public List<SafeFileHandle> Descriptors => [File];

    public Refusal? Take()
    {
        file = drive.OpenPlainly();
        if (ImageMark.Find(file) == ImageMark.Foreign)
        {
            return new(DriveLockReason.Busy, $"{drive.Path} has another program's fcntl lock on it", Errno.EAGAIN) { Poll = Pace.Poll };
        }

        return options.Idle ? new DriveUsers(drive).RefuseIfOpen(excused: static _ => false, warnings) : null;
    }

    public Refusal? Join(PublishedRecord enclosing)
    {
        file = drive.OpenPlainly();
        return null;
    }

    public bool HasRival(SafeFileHandle record, List<Listener> others) => !ImageMark.Set(File, Files.Stat(record).Inode) || ImageMark.Find(File) is not null;

    public void Release(bool revoke)
    {
        if (revoke && file is { IsClosed: false })
        {
            ImageMark.Clear(file);
        }

        file?.Dispose();
    }
}
