using System.Runtime.InteropServices;

namespace DiscLock.Linux.Native;

/// <summary>Starting, inspecting and ending processes.</summary>
internal static unsafe partial class Libc
{
    /// <summary>The part of a wait status that has the signal which ended the process.</summary>
    public const int SignalBits = 0x7F;

    public const int WNOHANG = 1;
    public const short POSIX_SPAWN_SETPGROUP = 2, POSIX_SPAWN_SETSIGDEF = 4, POSIX_SPAWN_SETSIGMASK = 8, POSIX_SPAWN_SETSID = 0x80;
    public const int PR_SET_CHILD_SUBREAPER = 36, PR_SET_NO_NEW_PRIVS = 38;
    public const long SYS_fsconfig = 431, SYS_pidfd_open = 434, SYS_openat2 = 437;

    public static long SYS_seccomp => IsArm64 ? 277 : 317;

    public static long SYS_gettid => IsArm64 ? 178 : 186;

    public static long SYS_setgroups => IsArm64 ? 159 : 116;

    public static long SYS_setfsuid => IsArm64 ? 151 : 122;

    public static long SYS_setfsgid => IsArm64 ? 152 : 123;

    public static long SYS_capset => IsArm64 ? 91 : 126;

    public static int O_DIRECTORY => IsArm64 ? 0x4000 : 0x10000;

    public static int O_NOFOLLOW => IsArm64 ? 0x8000 : 0x20000;

    [LibraryImport(Library)]
    public static partial int posix_spawn(out int pid, byte* path, void* actions, void* attributes, byte** argv, byte** envp);

    [LibraryImport(Library)]
    public static partial int posix_spawnattr_init(void* attributes);

    [LibraryImport(Library)]
    public static partial int posix_spawnattr_setflags(void* attributes, short flags);

    [LibraryImport(Library)]
    public static partial int posix_spawnattr_setsigdefault(void* attributes, ReadOnlySpan<ulong> signals);

    [LibraryImport(Library)]
    public static partial int posix_spawnattr_setsigmask(void* attributes, ReadOnlySpan<ulong> signals);

    [LibraryImport(Library)]
    public static partial int posix_spawn_file_actions_init(void* actions);

    [LibraryImport(Library)]
    public static partial int posix_spawn_file_actions_adddup2(void* actions, int fd, int target);

    [LibraryImport(Library)]
    public static partial int posix_spawn_file_actions_destroy(void* actions);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int waitpid(int pid, out int status, int options);

    [LibraryImport(Library)]
    public static partial int getpgid(int pid);

    [LibraryImport(Library)]
    public static partial int setsid();

    [LibraryImport(Library, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int chdir(string path);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int prctl(int option, nint second, nint third = 0, nint fourth = 0, nint fifth = 0);

    [LibraryImport(Library, SetLastError = true)]
    public static partial nint pread(SafeFileHandle fd, Span<byte> buffer, nint count, long offset);

    [LibraryImport(Library, SetLastError = true)]
    public static partial nint process_vm_readv(int pid, IoVec* local, nint localCount, IoVec* remote, nint remoteCount, nint flags);
}
