using System.Runtime.InteropServices;
using DiscLock.Linux.Native;

namespace DiscLock.Cli.Linux;

/// <summary>The C library's process calls, which only the command needs.</summary>
internal static unsafe partial class Posix
{
    public const int SIGHUP = 1, SIGINT = 2, SIGQUIT = 3, SIGKILL = 9, SIGUSR1 = 10, SIGUSR2 = 12, SIGPIPE = 13, SIGALRM = 14, SIGTERM = 15, SIGCHLD = 17;
    public const short POSIX_SPAWN_SETSIGDEF = 4, POSIX_SPAWN_SETSIGMASK = 8;
    public const int WNOHANG = 1;
    public const int PR_SET_CHILD_SUBREAPER = 36, PR_SET_NO_NEW_PRIVS = 38;
    public const int PROT_READ = 1, PROT_WRITE = 2, MAP_SHARED = 1, MFD_CLOEXEC = 1;
    public const long SYS_pidfd_open = 434, SYS_openat2 = 437;

    public static long SYS_seccomp => Libc.IsArm64 ? 277 : 317;

    public static long SYS_gettid => Libc.IsArm64 ? 178 : 186;

    public static long SYS_setgroups => Libc.IsArm64 ? 159 : 116;

    public static long SYS_setfsuid => Libc.IsArm64 ? 151 : 122;

    public static long SYS_setfsgid => Libc.IsArm64 ? 152 : 123;

    public static long SYS_capset => Libc.IsArm64 ? 91 : 126;

    public static int O_DIRECTORY => Libc.IsArm64 ? 0x4000 : 0x10000;

    public static int O_NOFOLLOW => Libc.IsArm64 ? 0x8000 : 0x20000;

    [LibraryImport(Libc.Library)]
    public static partial int posix_spawn(out int pid, byte* path, void* actions, void* attributes, byte** argv, byte** envp);

    [LibraryImport(Libc.Library)]
    public static partial int posix_spawnattr_init(void* attributes);

    [LibraryImport(Libc.Library)]
    public static partial int posix_spawnattr_setflags(void* attributes, short flags);

    [LibraryImport(Libc.Library)]
    public static partial int posix_spawnattr_setsigdefault(void* attributes, ReadOnlySpan<ulong> signals);

    [LibraryImport(Libc.Library)]
    public static partial int posix_spawnattr_setsigmask(void* attributes, ReadOnlySpan<ulong> signals);

    [LibraryImport(Libc.Library)]
    public static partial int posix_spawn_file_actions_init(void* actions);

    [LibraryImport(Libc.Library)]
    public static partial int posix_spawn_file_actions_adddup2(void* actions, int fd, int target);

    [LibraryImport(Libc.Library)]
    public static partial int posix_spawn_file_actions_destroy(void* actions);

    [LibraryImport(Libc.Library, SetLastError = true)]
    public static partial int waitpid(int pid, out int status, int options);

    [LibraryImport(Libc.Library, SetLastError = true)]
    public static partial int kill(int pid, int signal);

    [LibraryImport(Libc.Library)]
    public static partial nint signal(int signal, nint handler);

    [LibraryImport(Libc.Library)]
    public static partial int getpgid(int pid);

    [LibraryImport(Libc.Library)]
    public static partial int setsid();

    [LibraryImport(Libc.Library, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int chdir(string path);

    [LibraryImport(Libc.Library, SetLastError = true)]
    public static partial int prctl(int option, nint second, nint third = 0, nint fourth = 0, nint fifth = 0);

    [LibraryImport(Libc.Library, SetLastError = true)]
    public static partial nint pread(SafeFileHandle fd, Span<byte> buffer, nint count, long offset);

    [LibraryImport(Libc.Library, SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int memfd_create(string name, int flags);

    [LibraryImport(Libc.Library)]
    public static partial int ftruncate(SafeFileHandle fd, long length);

    [LibraryImport(Libc.Library)]
    public static partial nint mmap(nint address, nint length, int protection, int flags, SafeFileHandle fd, long offset);
}
