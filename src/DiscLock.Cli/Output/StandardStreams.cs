using System.Runtime.InteropServices;

namespace DiscLock.Cli.Output;

/// <summary>Linux's descriptors 0 to 2.</summary>
internal static unsafe partial class StandardStreams
{
    private const string Library = "libc";
    private const int F_GETFD = 1, O_CLOEXEC = 0x80000, O_PATH = 0x200000, EINTR = 4, EAGAIN = 11, POLLOUT = 4;

    public static bool IsTerminal(int fd) => isatty(fd) == 1;

    /// <summary>Plugs the place of a closed stream, so that nothing we open is written to by mistake. The command finds it closed again.</summary>
    public static void Reserve()
    {
        for (int fd = 0; fd <= 2 && OperatingSystem.IsLinux(); fd++)
        {
            if (fcntl(fd, F_GETFD) < 0)
            {
                _ = open("/\0"u8, O_PATH | O_CLOEXEC);
            }
        }
    }

    /// <summary>Writes all of the bytes. Returns why that failed, or null.</summary>
    public static string? Write(int fd, ReadOnlySpan<byte> bytes)
    {
        // struct pollfd, whose events are the low half of its second word.
        int* writable = stackalloc int[] { fd, POLLOUT };
        while (!bytes.IsEmpty)
        {
            int written = (int)write(fd, bytes, bytes.Length);
            if (written >= 0)
            {
                bytes = bytes[written..];
            }
            else if (Marshal.GetLastPInvokeError() is EAGAIN or EINTR)
            {
                _ = poll(writable, 1, -1);
            }
            else
            {
                return Marshal.GetLastPInvokeErrorMessage();
            }
        }

        return null;
    }

    [LibraryImport(Library)]
    private static partial int isatty(int fd);

    [LibraryImport(Library)]
    private static partial int fcntl(int fd, int command);

    [LibraryImport(Library)]
    private static partial int open(ReadOnlySpan<byte> path, int flags);

    [LibraryImport(Library, SetLastError = true)]
    private static partial nint write(int fd, ReadOnlySpan<byte> buffer, nint count);

    [LibraryImport(Library)]
    private static partial int poll(int* fds, nint count, int timeout);
}
