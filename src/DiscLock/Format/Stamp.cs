using System.Buffers.Binary;
using System.Buffers.Text;

namespace DiscLock.Format;

/// <summary>The twelve bytes that say who made a record or a ticket, and when. See docs/lock-format.md.</summary>
/// <param name="Since">Milliseconds since 1970.</param>
/// <param name="StartTag">The low bits of the process's start time, which tell it from a later one with its pid.</param>
/// <param name="Flags">Their meaning depends on what is stamped.</param>
/// <param name="Pid">The process, as it sees itself.</param>
internal readonly record struct Stamp(long Since, ushort StartTag, byte Flags, int Pid)
{
    /// <summary>The last millisecond that <see cref="DateTimeOffset"/> can hold.</summary>
    public const long Latest = 253402300799999;

    /// <summary>Its characters as text.</summary>
    public const int Length = 16;

    private const int Bytes = 12;

    /// <summary>Reads a mark, a stamp, a slash and a caller name. Null for anything else.</summary>
    public static (Stamp Stamp, string Name)? Parse(char mark, ReadOnlySpan<char> text)
    {
        const int NameAt = 1 + Length + 1;
        if (text.Length is <= NameAt or > NameAt + CallerName.MaxLength || text[0] != mark || text[NameAt - 1] != '/'
            || !Base64Url.IsValid(text.Slice(1, Length), out int size) || size != Bytes)
        {
            return null;
        }

        Span<byte> bytes = stackalloc byte[Bytes];
        Base64Url.DecodeFromChars(text.Slice(1, Length), bytes);
        ulong time = BinaryPrimitives.ReadUInt64BigEndian(bytes);
        var stamp = new Stamp((long)(time >> 16), (ushort)time, bytes[8], BinaryPrimitives.ReadInt32BigEndian(bytes[8..]) & 0xFFFFFF);
        string name = text[NameAt..].ToString();
        return CallerName.IsValid(name) && stamp.Since <= Latest ? (stamp, name) : null;
    }

    public string Format(char mark, string name)
    {
        Span<byte> bytes = stackalloc byte[Bytes];
        BinaryPrimitives.WriteUInt64BigEndian(bytes, ((ulong)Since << 16) | StartTag);
        BinaryPrimitives.WriteInt32BigEndian(bytes[8..], Pid);
        bytes[8] = Flags;
        Span<char> head = stackalloc char[1 + Length + 1];
        head[0] = mark;
        Base64Url.EncodeToChars(bytes, head[1..]);
        head[^1] = '/';
        return string.Concat(head, name);
    }
}
