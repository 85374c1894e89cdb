using System.Globalization;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Records;

/// <summary>Asks the kernel which abstract sockets listen under a prefix.</summary>
internal static class SocketNames
{
    private const int HeaderSize = 16, MessageSize = 16;
    private const ushort NLMSG_ERROR = 2, NLMSG_DONE = 3;
    private const ushort UNIX_DIAG_NAME = 0, UNIX_DIAG_SHUTDOWN = 6, UNIX_DIAG_UID = 7;

    // Each request for a missing module makes the kernel run modprobe.
    private static bool lacksSockDiag;

    // nlmsghdr: SOCK_DIAG_BY_FAMILY, NLM_F_REQUEST | NLM_F_DUMP.
    // unix_diag_req: AF_UNIX, states 1 << TCP_LISTEN, show UDIAG_SHOW_NAME | UDIAG_SHOW_UID.
    private static ReadOnlySpan<uint> Request => [40, 20 | (0x301 << 16), 0, 0, AF_UNIX, 1 << 10, 0, 0x41, 0, 0];

    /// <param name="prefix">How the names start.</param>
    /// <param name="hasMark">Chooses by the first character after the key.</param>
    public static List<SocketName> Find(string prefix, Predicate<char> hasMark)
    {
        if (!lacksSockDiag && FromSockDiag(prefix, hasMark) is { } listed)
        {
            return listed;
        }

        lacksSockDiag = true;
        string table = Files.ReadText("/proc/self/net/unix") ?? throw Errno.Failure("cannot list lock holders in /proc/self/net/unix");
        return ParseProcNet(table, prefix).FindAll(socketName => socketName.Leaf is [var mark, ..] && hasMark(mark));
    }

    /// <summary>
    /// Reads <c>/proc/net/unix</c>, for a kernel without <c>unix_diag</c> or another network namespace.
    /// A name with a newline can forge a line there, so each result needs confirming.
    /// </summary>
    public static List<SocketName> ParseProcNet(string text, string prefix)
    {
        List<SocketName> found = [];
        foreach (string line in text.Split('\n'))
        {
            if (line.Contains(prefix, StringComparison.Ordinal)
                && line.IndexOf(" @", StringComparison.Ordinal) is > 0 and var at
                && line.AsSpan(at + 2).StartsWith(prefix)
                && line[..at].Split(' ', StringSplitOptions.RemoveEmptyEntries) is [_, _, _, "00010000", "0001", _, var number]
                && ulong.TryParse(number, NumberStyles.None, CultureInfo.InvariantCulture, out ulong inode)
                && line.Length - at - 2 <= AbstractSocket.MaxNameLength)
            {
                found.Add(new SocketName(line[(at + 2)..], inode, null));
            }
        }

        return found;
    }

    [SkipLocalsInit]
    private static List<SocketName>? FromSockDiag(string prefix, Predicate<char> hasMark)
    {
        using SafeFileHandle? kernel = Files.Adopt(socket(AF_NETLINK, SOCK_DGRAM | O_CLOEXEC, NETLINK_SOCK_DIAG), "a socket");
        if (kernel is null || send(kernel, MemoryMarshal.AsBytes(Request), Request.Length * sizeof(uint), 0) < 0)
        {
            return null;
        }

        Span<byte> wanted = stackalloc byte[1 + prefix.Length];
        wanted[0] = 0;
        Encoding.ASCII.GetBytes(prefix, wanted[1..]);
        List<SocketName> found = [];
        Span<byte> buffer = stackalloc byte[32768];
        while (true)
        {
            int size = (int)read(kernel, buffer, buffer.Length);
            if (size <= 0)
            {
                return null;
            }

            for (ReadOnlySpan<byte> rest = buffer[..size]; !rest.IsEmpty;)
            {
                int length = MemoryMarshal.Read<int>(rest);
                switch (MemoryMarshal.Read<ushort>(rest[4..]))
                {
                    case NLMSG_DONE:
                        return MemoryMarshal.Read<int>(rest[HeaderSize..]) == 0 ? found : null;
                    case NLMSG_ERROR:
                        return null;
                }

                if (ParseSocket(rest[HeaderSize..length], wanted, hasMark) is { } socketName)
                {
                    found.Add(socketName);
                }

                rest = After(rest, length);
            }
        }
    }

    private static SocketName? ParseSocket(ReadOnlySpan<byte> message, ReadOnlySpan<byte> prefix, Predicate<char> hasMark)
    {
        ReadOnlySpan<byte> name = [];
        uint? uid = null;
        for (ReadOnlySpan<byte> rest = message[MessageSize..]; !rest.IsEmpty;)
        {
            int length = MemoryMarshal.Read<ushort>(rest);
            ReadOnlySpan<byte> value = rest[4..length];
            switch (MemoryMarshal.Read<ushort>(rest[2..]))
            {
                case UNIX_DIAG_NAME:
                    name = value;
                    break;
                case UNIX_DIAG_UID:
                    uid = MemoryMarshal.Read<uint>(value);
                    break;
                case UNIX_DIAG_SHUTDOWN when value[0] != 0:
                    return null;
            }

            rest = After(rest, length);
        }

        if (message[1] != SOCK_STREAM || !name.StartsWith(prefix))
        {
            return null;
        }

        Span<char> text = stackalloc char[name.Length - 1];
        Encoding.Latin1.GetChars(name[1..], text);
        return text[SocketName.LeafAt(text)..] is [var mark, ..] && hasMark(mark) ? new SocketName(text.ToString(), MemoryMarshal.Read<uint>(message[4..]), uid) : null;
    }

    private static ReadOnlySpan<byte> After(ReadOnlySpan<byte> bytes, int length) => bytes[Math.Min((length + 3) & ~3, bytes.Length)..];
}
