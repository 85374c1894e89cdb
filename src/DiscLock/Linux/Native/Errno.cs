using System.Runtime.InteropServices;
using DiscLock.Backend;

namespace DiscLock.Linux.Native;

/// <summary>Error numbers, and the one table that says what each means to a caller.</summary>
internal static class Errno
{
    public const int EPERM = 1, ENOENT = 2, ESRCH = 3, EINTR = 4, ENXIO = 6, ENOEXEC = 8, EBADF = 9, EAGAIN = 11, ENOMEM = 12, EACCES = 13;
    public const int EBUSY = 16, ENODEV = 19, ENOTDIR = 20, EINVAL = 22, ENFILE = 23, EMFILE = 24, EROFS = 30;
    public const int ENAMETOOLONG = 36, ENOLCK = 37, ENOSYS = 38, ELOOP = 40, EOPNOTSUPP = 95, EADDRINUSE = 98, ECONNRESET = 104, ENOBUFS = 105, ECONNREFUSED = 111, ENOMEDIUM = 123;

    public static int Last => Marshal.GetLastPInvokeError();

    public static string Text(int errno) => Marshal.GetPInvokeErrorMessage(errno);

    /// <summary>Whether the process or system ran out of something, so that the failure says nothing about its object.</summary>
    public static bool IsExhaustion(int errno) => errno is EMFILE or ENFILE or ENOMEM;

    public static Refusal ToRefusal(int errno, string what) => new(
        errno switch
        {
            ENOENT or ENXIO or ENODEV or ENOTDIR or ENAMETOOLONG or ELOOP => DriveLockReason.Absent,
            EPERM or EACCES or EROFS => DriveLockReason.Denied,
            EBUSY => DriveLockReason.Busy,
            ENOSYS or EOPNOTSUPP => DriveLockReason.Unsupported,
            ENOMEDIUM => DriveLockReason.NoDisc,
            _ => DriveLockReason.IoError,
        },
        $"{what}: {Text(errno)}{(errno == EMFILE ? "; raise the limit with ulimit -n" : "")}",
        errno);

    /// <summary>The exception for the call that has just failed.</summary>
    public static DriveLockException Failure(string what) => ToRefusal(Last, what).ToException();
}
