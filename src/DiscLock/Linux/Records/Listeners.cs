using System.Globalization;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Records;

/// <summary>A listening abstract socket. <paramref name="Uid"/> is null where the kernel's list does not give it.</summary>
internal sealed record Listener(string Name, ulong Inode, uint? Uid);

/// <summary>Asks the kernel which abstract sockets listen under a prefix.</summary>
internal static class Listeners
{
    private const int HeaderSize = 16, MessageSize = 16;
    private const ushort NLMSG_ERROR = 2, NLMSG_DONE = 3;
    private const ushort UNIX_DIAG_NAME = 0, UNIX_DIAG_SHUTDOWN = 6, UNIX_DIAG_UID = 7;

    // nlmsghdr: SOCK_DIAG_BY_FAMILY, NLM_F_REQUEST | NLM_F_DUMP.
    // unix_diag_req: AF_UNIX, states 1 << TCP_LISTEN, show UDIAG_SHOW_NAME | UDIAG_SHOW_UID.
    private static ReadOnlySpan<uint> Request => [40, 20 | (0x301 << 16), 0, 0, AF_UNIX, 1 << 10, 0, 0x41, 0, 0];

    public static List<Listener> Find(string prefix) =>
        FromSockDiag(prefix)
        ?? ParseProcNet(Files.ReadText("/proc/self/net/unix") ?? throw Errno.Failure("cannot list lock holders in /proc/self/net/unix"), prefix);

    /// <summary>
    /// Reads <c>/proc/net/unix</c>, for a kernel without <c>unix_diag</c> or another network namespace.
    /// A name with a newline can forge a line there, so each result needs confirming.
    /// </summary>
    public static List<Listener> ParseProcNet(string text, string prefix)
    {
        List<Listener> found = [];
        foreach (string line in text.Split('\n'))
        {
            if (line.Contains(prefix, StringComparison.Ordinal)
                && line.IndexOf(" @", StringComparison.Ordinal) is > 0 and var at
                && line.AsSpan(at + 2).StartsWith(prefix)
                && line[..at].Split(' ', StringSplitOptions.RemoveEmptyEntries) is [_, _, _, "00010000", "0001", _, var number]
                && ulong.TryParse(number, NumberStyles.None, CultureInfo.InvariantCulture, out ulong inode)
                && line.Length - at - 2 <= AbstractSocket.MaxNameLength)
            {
                found.Add(new Listener(line[(at + 2)..], inode, null));
            }
        }

        return found;
    }

    [SkipLocalsInit]
    private static List<Listener>? FromSockDiag(string prefix)
    {
        using SafeFileHandle? kernel = Files.Adopt(socket(AF_NETLINK, SOCK_DGRAM | O_CLOEXEC, NETLINK_SOCK_DIAG), "a socket");
        if (kernel is null || send(kernel, MemoryMarshal.AsBytes(Request), Request.Length * sizeof(uint), 0) < 0)
        {
            return null;
        }

        byte[] wanted = [0, .. Encoding.ASCII.GetBytes(prefix)];
        List<Listener> found = [];
        Span<byte> buffer = stackalloc byte[32768];
        for (int size; (size = (int)read(kernel, buffer, buffer.Length)) > 0;)
        {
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

                if (ParseSocket(rest[HeaderSize..length], wanted) is { } listener)
                {
                    found.Add(listener);
                }

                rest = After(rest, length);
            }
        }

        return null;
    }

    private static Listener? ParseSocket(ReadOnlySpan<byte> message, ReadOnlySpan<byte> prefix)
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

        return message[1] == SOCK_STREAM && name.StartsWith(prefix)
            ? new Listener(Encoding.Latin1.GetString(name[1..]), MemoryMarshal.Read<uint>(message[4..]), uid)
            : null;
    }

    private static ReadOnlySpan<byte> After(ReadOnlySpan<byte> bytes, int length) => bytes[Math.Min((length + 3) & ~3, bytes.Length)..];
}
