using System.Runtime.InteropServices;

namespace DiscLock.Linux.Native;

/// <summary>Following the opens of a device, and its cache and door.</summary>
internal static unsafe partial class Libc
{
    public const uint IN_CLOSE_WRITE = 8, IN_CLOSE_NOWRITE = 0x10, IN_OPEN = 0x20, IN_Q_OVERFLOW = 0x4000;
    public const int POSIX_FADV_DONTNEED = 4;
    public const uint CDROM_SET_OPTIONS = 0x5320, CDROM_CLEAR_OPTIONS = 0x5321, CDROM_DRIVE_STATUS = 0x5326, CDROM_LOCKDOOR = 0x5329;
    public const int CDO_LOCK = 8, CDS_NO_DISC = 1, CDS_TRAY_OPEN = 2, CDS_DISC_OK = 4, CDSL_CURRENT = int.MaxValue;
    public const uint SCSI_IOCTL_DOORLOCK = 0x5380, SCSI_IOCTL_DOORUNLOCK = 0x5381;

    [LibraryImport(Library, SetLastError = true)]
    public static partial int inotify_init1(int flags);

    [LibraryImport(Library, SetLastError = true, StringMarshallingCustomType = typeof(FileNames))]
    public static partial int inotify_add_watch(SafeFileHandle fd, string path, uint mask);

    [LibraryImport(Library)]
    public static partial int posix_fadvise(SafeFileHandle fd, long offset, long length, int advice);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int fdatasync(SafeFileHandle fd);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int fstatfs(SafeFileHandle fd, long* status);
}
