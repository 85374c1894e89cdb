using System.Runtime.InteropServices;

namespace DiscLock.Linux.Native;

/// <summary>
/// The calls that are newer than Linux 4.4, each with the older one to fall back on. A kernel that lacks
/// one says ENOSYS, and a container whose seccomp profile has not heard of it says EPERM. The C library's
/// wrappers miss the second, and its <c>statx</c> cannot emulate our flags.
/// </summary>
internal static unsafe partial class Libc
{
    public const long SYS_faccessat2 = 439;

    private static bool lacksStatx;

    public static long SYS_statx => IsArm64 ? 291 : 332;

    public static long SYS_newfstatat => IsArm64 ? 79 : 262;

    public static long SYS_faccessat => IsArm64 ? 48 : 269;

    private static bool WasRefused => Errno.Last is Errno.ENOSYS or Errno.EPERM;

    public static int statx(int dirfd, byte* path, int flags, uint mask, out Statx status)
    {
        status = default;
        if (!lacksStatx)
        {
            fixed (Statx* buffer = &status)
            {
                int result = sys_statx(SYS_statx, dirfd, path, flags, mask, buffer);
                if (result == 0 || !WasRefused || HasStatx())
                {
                    return result;
                }
            }

            lacksStatx = true;
        }

        byte* old = stackalloc byte[Statx.OldSize];
        if (syscall(SYS_newfstatat, dirfd, (nint)path, (nint)old, flags & ~AT_STATX_DONT_SYNC) != 0)
        {
            return -1;
        }

        status = new Statx(new ReadOnlySpan<byte>(old, Statx.OldSize), IsArm64);
        return 0;
    }

    public static int faccessat(int dirfd, string path, int mode, int flags)
    {
        if (flags != 0)
        {
            // The older call judges by the real user, so it cannot answer for a setuid host.
            int result = sys_faccessat(SYS_faccessat2, dirfd, path, mode, flags);
            if (result == 0 || !WasRefused || flags != AT_EACCESS || RealUid() != geteuid() || RealGid() != EffectiveGid())
            {
                return result;
            }
        }

        return sys_faccessat(SYS_faccessat, dirfd, path, mode, 0);
    }

    /// <summary>Tells a refusal of the call from a refusal of one file, and keeps the error number.</summary>
    private static bool HasStatx()
    {
        int errno = Errno.Last;
        byte* root = stackalloc byte[] { (byte)'/', 0 };
        Statx status;
        bool works = sys_statx(SYS_statx, AT_FDCWD, root, AT_STATX_DONT_SYNC, 0, &status) == 0;
        Marshal.SetLastPInvokeError(errno);
        return works;
    }

    [LibraryImport(Library, EntryPoint = "syscall", SetLastError = true)]
    private static partial int sys_statx(long number, nint dirfd, byte* path, nint flags, nuint mask, Statx* status);

    [LibraryImport(Library, EntryPoint = "syscall", SetLastError = true, StringMarshallingCustomType = typeof(FileNames))]
    private static partial int sys_faccessat(long number, nint dirfd, string path, nint mode, nint flags);

    [LibraryImport(Library, EntryPoint = "getuid")]
    private static partial uint RealUid();

    [LibraryImport(Library, EntryPoint = "getgid")]
    private static partial uint RealGid();

    [LibraryImport(Library, EntryPoint = "getegid")]
    private static partial uint EffectiveGid();
}
