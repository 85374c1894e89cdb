using System.Runtime.InteropServices;

namespace DiscLock.Linux.Native;

/// <summary>The C library, in its headers' spelling. Values are those of x64 and arm64.</summary>
internal static unsafe partial class Libc
{
    public const string Library = "libc";

    public const int O_RDONLY = 0, O_WRONLY = 1, O_RDWR = 2, O_CREAT = 0x40, O_EXCL = 0x80, O_NOCTTY = 0x100;
    public const int O_NONBLOCK = 0x800, O_CLOEXEC = 0x80000, O_PATH = 0x200000;
    public const int AT_FDCWD = -100, AT_EACCESS = 0x200, AT_NO_AUTOMOUNT = 0x800, AT_EMPTY_PATH = 0x1000, AT_STATX_DONT_SYNC = 0x4000;
    public const int F_OK = 0, X_OK = 1, W_OK = 2, R_OK = 4;
    public const int LOCK_SH = 1, LOCK_EX = 2, LOCK_NB = 4, LOCK_UN = 8;
    public const int F_DUPFD = 0, F_GETFD = 1, F_GETFL = 3, F_OFD_GETLK = 36, F_OFD_SETLK = 37, F_DUPFD_CLOEXEC = 1030;
    public const short F_RDLCK = 0, F_WRLCK = 1, F_UNLCK = 2;
    public const short POLLIN = 1, POLLPRI = 2, POLLOUT = 4, POLLHUP = 0x10;
    public const int AF_UNIX = 1, AF_NETLINK = 16, SOCK_STREAM = 1, SOCK_DGRAM = 2, SHUT_RDWR = 2;
    public const int SOL_SOCKET = 1, SO_PEERCRED = 17, SO_PEERGROUPS = 59, MSG_NOSIGNAL = 0x4000;
    public const int NETLINK_SOCK_DIAG = 4, NETLINK_KOBJECT_UEVENT = 15;
    public const int UMOUNT_NOFOLLOW = 8;
    public const uint AT_BASE = 7;
    public const uint BLKGETSIZE64 = 0x80081272;

    /// <summary>Whether this program has no loader, as the native command has none.</summary>
    public static bool IsStatic => getauxval(AT_BASE) == 0;

    public static bool IsArm64 => RuntimeInformation.ProcessArchitecture == Architecture.Arm64;

    public static long SYS_getdents64 => IsArm64 ? 61 : 217;

    public static long SYS_bpf => IsArm64 ? 280 : 321;

    [LibraryImport(Library, SetLastError = true, StringMarshallingCustomType = typeof(FileNames))]
    public static partial int openat(int dirfd, string path, int flags);

    [LibraryImport(Library, SetLastError = true)]
    public static partial nint read(SafeFileHandle fd, Span<byte> buffer, nint count);

    [LibraryImport(Library, SetLastError = true)]
    public static partial nint write(SafeFileHandle fd, ReadOnlySpan<byte> buffer, nint count);

    [LibraryImport(Library, SetLastError = true, StringMarshallingCustomType = typeof(FileNames))]
    public static partial nint readlink(string path, Span<byte> buffer, nint size);

    [LibraryImport(Library, SetLastError = true, StringMarshallingCustomType = typeof(FileNames))]
    public static partial nint getxattr(string path, string name, Span<byte> value, nint size);

    [LibraryImport(Library, SetLastError = true, StringMarshallingCustomType = typeof(FileNames))]
    public static partial int mkdir(string path, uint mode);

    [LibraryImport(Library, SetLastError = true, StringMarshallingCustomType = typeof(FileNames))]
    public static partial int rmdir(string path);

    [LibraryImport(Library, SetLastError = true, StringMarshallingCustomType = typeof(FileNames))]
    public static partial int umount2(string target, int flags);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int flock(SafeFileHandle fd, int operation);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int fcntl(SafeFileHandle fd, int command, nint argument);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int ioctl(SafeFileHandle fd, nuint request, void* argument);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int ppoll(Span<PollFd> fds, nint count, TimeSpec* timeout, void* signals);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int eventfd(uint value, int flags);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int socket(int domain, int type, int protocol);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int bind(SafeFileHandle fd, ReadOnlySpan<byte> address, int length);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int listen(SafeFileHandle fd, int backlog);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int connect(SafeFileHandle fd, ReadOnlySpan<byte> address, int length);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int accept4(SafeFileHandle fd, void* address, void* length, int flags);

    [LibraryImport(Library, SetLastError = true)]
    public static partial nint send(SafeFileHandle fd, ReadOnlySpan<byte> buffer, nint count, int flags);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int shutdown(SafeFileHandle fd, int how);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int getsockopt(SafeFileHandle fd, int level, int name, Span<uint> value, ref int length);

    [LibraryImport(Library)]
    public static partial uint geteuid();

    [LibraryImport(Library, StringMarshallingCustomType = typeof(FileNames))]
    public static partial byte* getenv(string name);

    [LibraryImport(Library)]
    public static partial nuint getauxval(nuint type);

    [LibraryImport(Library)]
    public static partial int getpwuid_r(uint uid, byte** passwd, byte* buffer, nint size, out nint result);

    [LibraryImport(Library, SetLastError = true)]
    public static partial long syscall(long number, nint first, nint second = 0, nint third = 0, nint fourth = 0);

    [StructLayout(LayoutKind.Sequential)]
    public struct PollFd(int fd, short events)
    {
        public int Fd = fd;
        public short Events = events;
        public short Revents;
    }

    [StructLayout(LayoutKind.Sequential)]
    public struct TimeSpec(TimeSpan time)
    {
        public long Seconds = time.Ticks / TimeSpan.TicksPerSecond;
        public long Nanoseconds = time.Ticks % TimeSpan.TicksPerSecond * TimeSpan.NanosecondsPerTick;
    }

    [StructLayout(LayoutKind.Sequential)]
    public struct Flock(short type, long start, long length)
    {
        public short Type = type;
        public short Whence;
        public long Start = start;
        public long Length = length;
        public int Pid;
    }
}
