using DiscLock.Backend;
using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Jobs;

/// <summary>One end of a pair of sockets that keep messages apart.</summary>
internal sealed class SocketChannel(SafeFileHandle socket) : IChannel
{
    private const int SO_TYPE = 3, MSG_PEEK = 2, MSG_TRUNC = 0x20;

    public static bool IsOne(SafeFileHandle file)
    {
        Span<uint> type = [0];
        int length = sizeof(uint);
        return getsockopt(file, SOL_SOCKET, SO_TYPE, type, ref length) == 0 && type[0] == SOCK_SEQPACKET;
    }

    public void Send(byte[] message)
    {
        while (send(socket, message, message.Length, MSG_NOSIGNAL) < 0 && Errno.Last == Errno.EINTR)
        {
        }
    }

    public unsafe byte[]? Receive()
    {
        // With no room for it, a peek gives the message's length. A reset only says that the other end left ours unread.
        MsgHdr peek = default;
        nint length;
        do
        {
            length = recvmsg(socket, &peek, MSG_PEEK | MSG_TRUNC);
        }
        while (length < 0 && Errno.Last is Errno.EINTR or Errno.ECONNRESET);

        byte[] message = new byte[Math.Max(length, 0)];
        return length > 0 && read(socket, message, length) == length ? message : null;
    }

    public void Dispose() => socket.Dispose();
}
