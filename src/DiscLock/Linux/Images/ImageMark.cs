using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Images;

/// <summary>
/// An open-file-description read lock far past the end of an image. Unlike a write lock it works on
/// a read-only file, and unlike <c>flock</c> it does not stop .NET programs from opening the image.
/// Read locks do not exclude each other, so a locker sets its mark and then looks for another.
/// </summary>
internal static unsafe class ImageMark
{
    /// <summary>Some other program's lock covers the place.</summary>
    public const ulong Foreign = 0;

    private const long Start = 1L << 62;

    /// <summary>The socket inode in a mark that is not <paramref name="file"/>'s own, or null.</summary>
    public static ulong? Find(SafeFileHandle file)
    {
        var range = new Flock(F_WRLCK, Start, 1);
        return fcntl(file, F_OFD_GETLK, (nint)(&range)) != 0 ? throw Errno.Failure("cannot test the image's lock")
            : range.Type == F_UNLCK ? null
            : range.Start == Start ? (ulong)range.Length
            : Foreign;
    }

    public static bool Set(SafeFileHandle file, ulong socketInode)
    {
        var range = new Flock(F_RDLCK, Start, (long)socketInode);
        return fcntl(file, F_OFD_SETLK, (nint)(&range)) == 0 || (Errno.Last == Errno.EAGAIN ? false : throw Errno.Failure("cannot lock the image"));
    }

    public static void Clear(SafeFileHandle file)
    {
        var range = new Flock(F_UNLCK, Start, 0);
        fcntl(file, F_OFD_SETLK, (nint)(&range));
    }
}
