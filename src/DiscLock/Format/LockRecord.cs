using System.Buffers.Binary;
using System.Buffers.Text;

namespace DiscLock.Format;

/// <summary>What a holder says of itself, in format 1 of docs/lock-format.md.</summary>
/// <param name="Name">The caller name.</param>
/// <param name="Pid">The holder's process, as it sees itself.</param>
/// <param name="StartTag">The low bits of that process's start time, which tell it from a later one with its pid.</param>
/// <param name="Since">Milliseconds since 1970.</param>
/// <param name="Protection">What the lock keeps out.</param>
/// <param name="Joinable">Whether the holder is a <c>disclock run</c>, whose descendants may share the lock.</param>
internal sealed record LockRecord(string Name, int Pid, ushort StartTag, long Since, Protection Protection, bool Joinable)
{
    private const char Version = '1';
    private const int StampBytes = 12, StampLength = 16;
    private const byte JoinableBit = 0x80;

    // The last millisecond that DateTimeOffset can hold.
    private const long Latest = 253402300799999;

    public DateTimeOffset Time => DateTimeOffset.FromUnixTimeMilliseconds(Since);

    /// <summary>Null for anything but a well-formed record of this version.</summary>
    public static LockRecord? Parse(ReadOnlySpan<char> text)
    {
        const int NameAt = 1 + StampLength + 1;
        if (text.Length is <= NameAt or > NameAt + CallerName.MaxLength || text[0] != Version || text[NameAt - 1] != '/'
            || !Base64Url.IsValid(text.Slice(1, StampLength), out int size) || size != StampBytes)
        {
            return null;
        }

        byte[] stamp = Base64Url.DecodeFromChars(text.Slice(1, StampLength));
        ulong time = BinaryPrimitives.ReadUInt64BigEndian(stamp);
        var record = new LockRecord(
            text[NameAt..].ToString(),
            Pid: BinaryPrimitives.ReadInt32BigEndian(stamp.AsSpan(8)) & 0xFFFFFF,
            StartTag: (ushort)time,
            Since: (long)(time >> 16),
            (Protection)(stamp[8] & ~JoinableBit),
            Joinable: (stamp[8] & JoinableBit) != 0);
        return CallerName.IsValid(record.Name) && record.Since <= Latest ? record : null;
    }

    public override string ToString()
    {
        Span<byte> stamp = stackalloc byte[StampBytes];
        BinaryPrimitives.WriteUInt64BigEndian(stamp, ((ulong)Since << 16) | StartTag);
        BinaryPrimitives.WriteInt32BigEndian(stamp[8..], Pid);
        stamp[8] = (byte)((byte)Protection | (Joinable ? JoinableBit : 0));
        return $"{Version}{Base64Url.EncodeToString(stamp)}/{Name}";
    }
}
