using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Native;

/// <summary>Makes pairs and copies of descriptors, and reads from a pair.</summary>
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

    /// <summary>Waits for a message that fills the buffer. False once the other end has closed.</summary>
    public static bool Receive(SafeFileHandle socket, Span<byte> message)
    {
        // A peer that closes with something unread leaves an error, which comes before its last message.
        nint length;
        do
        {
            length = read(socket, message, message.Length);
        }
        while (length < 0 && Errno.Last is Errno.EINTR or Errno.ECONNRESET);
        return length == message.Length;
    }

    private static (SafeFileHandle, SafeFileHandle) Adopt(int result, Span<int> ends, string what) =>
        result == 0 ? (Files.Adopt(ends[0], what)!, Files.Adopt(ends[1], what)!) : throw Errno.Failure($"cannot make {what}");
}
