using System.Text;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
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
    /// <param name="isAbsent">Whether it failed because nobody listens, and not for a full backlog or a security module.</param>
    public static SafeFileHandle? Connect(string name, out bool isAbsent)
    {
        SafeFileHandle connection = Create();
        byte[] address = Address(name);
        bool connected = connect(connection, address, address.Length) == 0;
        isAbsent = !connected && Errno.Last == Errno.ECONNREFUSED;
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
        if (getsockopt(connection, SOL_SOCKET, SO_PEERCRED, credentials, ref length) != 0)
        {
            throw Errno.Failure("cannot identify a lock's holder");
        }

        return ((int)credentials[0], credentials[1], credentials[2]);
    }

    public static uint[] PeerGroups(SafeFileHandle connection)
    {
        (int pid, uint uid, uint gid) = Peer(connection);
        int length = 0;
        getsockopt(connection, SOL_SOCKET, SO_PEERGROUPS, [], ref length);
        uint[] groups = new uint[length / sizeof(uint)];
        if (getsockopt(connection, SOL_SOCKET, SO_PEERGROUPS, groups, ref length) == 0)
        {
            return [gid, .. groups];
        }

        // Before Linux 4.13 only a living process shows its groups.
        return ProcessInfo.GroupsOf(pid, uid) ?? [gid];
    }

    /// <summary>The next connection that is waiting, or null.</summary>
    public static unsafe SafeFileHandle? Accept(SafeFileHandle listener) => Files.Adopt(accept4(listener, null, null, O_CLOEXEC | O_NONBLOCK), "a socket");

    /// <summary>Closes a listener, and ends it for every other copy too.</summary>
    /// <param name="listener">The listener.</param>
    /// <param name="mayBeShared">Whether another copy may stay open for long. Those who wait in its backlog must then be hung up on.</param>
    public static void Revoke(SafeFileHandle listener, bool mayBeShared)
    {
        shutdown(listener, SHUT_RDWR);
        while (mayBeShared && Accept(listener) is { } waiting)
        {
            waiting.Dispose();
        }

        listener.Dispose();
    }

    private static SafeFileHandle Create()
    {
        SafeFileHandle? created = Files.Adopt(socket(AF_UNIX, SOCK_STREAM | O_CLOEXEC | O_NONBLOCK, 0), "a socket");
        return created ?? throw Errno.Failure("cannot make a Unix socket");
    }

    private static byte[] Address(string name) => [AF_UNIX, 0, 0, .. Encoding.Latin1.GetBytes(name)];
}
