using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Images;

/// <summary>
/// An open-file-description read lock far past the end of an image. Unlike a write lock it works on
/// a read-only file, and unlike <c>flock</c> it does not stop .NET programs from opening the image.
/// Read locks do not exclude each other, so a locker sets its mark and then looks for another.
/// </summary>
/// <param name="Kind">What lies at the mark's place.</param>
/// <param name="RecordInode">For a mark, the inode of its record's socket.</param>
internal readonly unsafe record struct ImageMark(ImageMark.Found Kind, ulong RecordInode = 0)
{
    private const long Start = 1L << 62;
    private const long NFS_SUPER_MAGIC = 0x6969, CIFS_SUPER_MAGIC = 0xFF534D42, SMB2_SUPER_MAGIC = 0xFE534D42;

    public enum Found
    {
        Nothing,
        Mark,

        /// <summary>Another program's lock on the whole file.</summary>
        ReadLock,

        /// <inheritdoc cref="ReadLock"/>
        WriteLock,

        /// <summary>The file system keeps no such locks, or does not say whose they are.</summary>
        Unknown,
    }

    /// <summary>What there is, apart from <paramref name="file"/>'s own mark.</summary>
    public static ImageMark Find(SafeFileHandle file)
    {
        var range = new Flock(F_WRLCK, Start, 1);
        int result = fcntl(file, F_OFD_GETLK, (nint)(&range));
        return range switch
        {
            _ when result != 0 => new(Found.Unknown),
            { Type: F_UNLCK } => new(Found.Nothing),

            // An SMB server only says that the range we asked for is taken.
            { Start: Start, Length: 1 } => new(Found.Unknown),
            { Start: Start } => new(Found.Mark, (ulong)range.Length),
            _ => new(range.Type == F_RDLCK ? Found.ReadLock : Found.WriteLock),
        };
    }

    /// <summary>Returns 0, or an error number.</summary>
    public static int Set(SafeFileHandle file, ulong recordInode)
    {
        var range = new Flock(F_RDLCK, Start, (long)recordInode);
        int result = fcntl(file, F_OFD_SETLK, (nint)(&range));
        return result == 0 ? 0 : Errno.Last;
    }

    public static void Clear(SafeFileHandle file)
    {
        var range = new Flock(F_UNLCK, Start, 0);
        fcntl(file, F_OFD_SETLK, (nint)(&range));
    }

    /// <summary>Whether the file is on NFS or SMB, which turn a <c>flock</c> into a lock on the whole file.</summary>
    public static bool IsOnShare(SafeFileHandle file)
    {
        // struct statfs is 15 words, and starts with the type.
        long* status = stackalloc long[15];
        int result = fstatfs(file, status);
        return result == 0 && status[0] is NFS_SUPER_MAGIC or CIFS_SUPER_MAGIC or SMB2_SUPER_MAGIC;
    }
}
