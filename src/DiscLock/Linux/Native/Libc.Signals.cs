using System.Runtime.InteropServices;

namespace DiscLock.Linux.Native;

/// <summary>Sending, blocking and taking signals. A <c>sigset_t</c> is 16 words, and signal N is bit N - 1 of the first.</summary>
internal static unsafe partial class Libc
{
    public const int SIGHUP = 1, SIGINT = 2, SIGQUIT = 3, SIGKILL = 9, SIGUSR1 = 10, SIGUSR2 = 12, SIGPIPE = 13, SIGALRM = 14, SIGTERM = 15;
    public const int SIGCHLD = 17, SIGTSTP = 20, SIGTTIN = 21, SIGTTOU = 22;
    public const int SIG_BLOCK = 0, SIG_UNBLOCK = 1;

    /// <summary><c>SIG_DFL</c>.</summary>
    public const nint DefaultAction = 0;

    public const int SignalSetWords = 16;

    [LibraryImport(Library, SetLastError = true)]
    public static partial int kill(int pid, int signal);

    [LibraryImport(Library)]
    public static partial int raise(int signal);

    [LibraryImport(Library)]
    public static partial nint signal(int signal, nint handler);

    [LibraryImport(Library)]
    public static partial int pthread_sigmask(int how, ReadOnlySpan<ulong> signals, Span<ulong> before);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int signalfd(int fd, ReadOnlySpan<ulong> signals, int flags);

    [LibraryImport(Library)]
    public static partial int sigtimedwait(ReadOnlySpan<ulong> signals, void* info, TimeSpec* timeout);
}
