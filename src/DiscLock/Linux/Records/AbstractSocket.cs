using System.Text;
using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Records;

/// <summary>Non-blocking stream sockets in the abstract namespace, whose names the kernel removes at their last close.</summary>
internal static class AbstractSocket
{
    public const int MaxNameLength = 107;

    /// <summary>Null when the name is taken.</summary>
    public static SafeFileHandle? Listen(string name)
    {
        SafeFileHandle listener = Create();
        byte[] address = Address(name);
        if (bind(listener, address, address.Length) == 0 && listen(listener, int.MaxValue) == 0)
        {
            return listener;
        }

        int errno = Errno.Last;
        listener.Dispose();
        return errno == Errno.EADDRINUSE ? null : throw Errno.ToRefusal(errno, "cannot publish on a Unix socket").ToException();
    }

    /// <summary>Works without the listener ever accepting. The connection hangs up when the listener closes.</summary>
    /// <param name="name">The listener's name.</param>
    /// <param name="full">Whether it failed only because the listener's queue is full.</param>
    public static SafeFileHandle? Connect(string name, out bool full)
    {
        SafeFileHandle connection = Create();
        byte[] address = Address(name);
        bool connected = connect(connection, address, address.Length) == 0;
        full = !connected && Errno.Last == Errno.EAGAIN;
        if (connected)
        {
            return connection;
        }

        connection.Dispose();
        return null;
    }

    /// <summary>The kernel's note of who made the other end. The pid is 0 outside our pid namespace.</summary>
    public static (int Pid, uint Uid, uint Gid) Peer(SafeFileHandle connection)
    {
        Span<uint> credentials = stackalloc uint[3];
        int length = 12;
        return getsockopt(connection, SOL_SOCKET, SO_PEERCRED, credentials, ref length) == 0
            ? ((int)credentials[0], credentials[1], credentials[2])
            : throw Errno.Failure("cannot identify a lock's holder");
    }

    public static uint[] PeerGroups(SafeFileHandle connection)
    {
        int length = 0;
        getsockopt(connection, SOL_SOCKET, SO_PEERGROUPS, [], ref length);
        uint[] groups = new uint[length / sizeof(uint)];
        return getsockopt(connection, SOL_SOCKET, SO_PEERGROUPS, groups, ref length) == 0 ? [Peer(connection).Gid, .. groups] : [Peer(connection).Gid];
    }

    private static SafeFileHandle Create() =>
        Files.Adopt(socket(AF_UNIX, SOCK_STREAM | O_CLOEXEC | O_NONBLOCK, 0), "a socket") ?? throw Errno.Failure("cannot make a Unix socket");

    private static byte[] Address(string name) => [AF_UNIX, 0, 0, .. Encoding.Latin1.GetBytes(name)];
}
