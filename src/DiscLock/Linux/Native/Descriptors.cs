using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Native;

/// <summary>Makes pairs and copies of descriptors.</summary>
internal static class Descriptors
{
    public static (SafeFileHandle Reader, SafeFileHandle Writer) Pipe()
    {
        Span<int> ends = stackalloc int[2];
        int result = pipe2(ends, O_CLOEXEC);
        return Adopt(result, ends, "a pipe");
    }

    public static (SafeFileHandle First, SafeFileHandle Second) SocketPair(int type)
    {
        Span<int> ends = stackalloc int[2];
        int result = socketpair(AF_UNIX, type | O_CLOEXEC, 0, ends);
        return Adopt(result, ends, "a socket");
    }

    /// <summary>A copy whose number is at least <paramref name="lowest"/>, if the limit on descriptors allows that.</summary>
    public static SafeFileHandle Copy(SafeFileHandle file, int lowest, bool inheritable)
    {
        int command = inheritable ? F_DUPFD : F_DUPFD_CLOEXEC;
        int copy = fcntl(file, command, lowest);
        if (copy < 0 && inheritable)
        {
            copy = fcntl(file, command, 3);
        }

        if (copy < 0)
        {
            // A number above the limit is called invalid.
            throw Errno.ToRefusal(Errno.Last == Errno.EINVAL ? Errno.EMFILE : Errno.Last, "cannot pass the lock on").ToException();
        }

        return new SafeFileHandle(copy, ownsHandle: true);
    }

    private static (SafeFileHandle, SafeFileHandle) Adopt(int result, Span<int> ends, string what) =>
        result == 0 ? (Files.Adopt(ends[0], what)!, Files.Adopt(ends[1], what)!) : throw Errno.Failure($"cannot make {what}");
}
