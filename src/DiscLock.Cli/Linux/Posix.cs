using System.Runtime.InteropServices;

namespace DiscLock.Cli.Linux;

/// <summary>The C library's calls that change or wait for the whole process, which a library must leave alone.</summary>
internal static partial class Posix
{
    public const int SIGHUP = 1, SIGINT = 2, SIGQUIT = 3, SIGKILL = 9, SIGUSR1 = 10, SIGUSR2 = 12, SIGALRM = 14, SIGTERM = 15, SIGCHLD = 17;
    public const int WNOHANG = 1, ENOENT = 2, EINTR = 4;
    public const int PR_SET_CHILD_SUBREAPER = 36;

    /// <summary><c>SIG_DFL</c>.</summary>
    public const nint DefaultAction = 0;

    private const string Library = "libc";

    public static bool WasInterrupted => Marshal.GetLastPInvokeError() == EINTR;

    [LibraryImport(Library, SetLastError = true)]
    public static partial int waitpid(int pid, out int status, int options);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int kill(int pid, int signal);

    [LibraryImport(Library)]
    public static partial int raise(int signal);

    [LibraryImport(Library)]
    public static partial nint signal(int signal, nint handler);

    [LibraryImport(Library)]
    public static partial int getpgid(int pid);

    [LibraryImport(Library)]
    public static partial int getppid();

    [LibraryImport(Library)]
    public static partial int getsid(int pid);

    [LibraryImport(Library)]
    public static partial int setsid();

    [LibraryImport(Library, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int chdir(string path);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int prctl(int option, nint second, nint third = 0, nint fourth = 0, nint fifth = 0);

    [LibraryImport(Library, SetLastError = true)]
    public static partial nint read(int fd, Span<byte> buffer, nint count);
}
