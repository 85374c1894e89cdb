using System.Buffers.Binary;

namespace DiscLock.Discs;

/// <summary>A disc's tracks and its last session, from the two answers of READ TOC. A missing answer is an empty table.</summary>
internal sealed class TableOfContents
{
    public const int HeaderSize = 4, EntrySize = 8;
    public const byte DataTrack = 4, LeadOut = 0xAA;

    public TableOfContents(byte[]? tracks, byte[]? lastSession)
    {
        List<byte> bytes = [];
        foreach (byte[] entry in Entries(tracks))
        {
            bool isData = (entry[1] & DataTrack) != 0;
            HasAudio |= !isData && entry[2] is >= 1 and <= 99;
            End = entry[2] == LeadOut ? Address(entry) : End;
            bytes.AddRange([(byte)(entry[1] & DataTrack), entry[2], .. entry[4..]]);
        }

        Bytes = [.. bytes];
        if (Entries(lastSession).FirstOrDefault() is { } first)
        {
            LastSessionStart = Address(first);
            LastSessionHasData = (first[1] & DataTrack) != 0;
        }
    }

    /// <summary>Each track's type, number and start.</summary>
    public byte[] Bytes { get; }

    public bool HasAudio { get; }

    /// <summary>The first sector after the last track.</summary>
    public long? End { get; }

    public long LastSessionStart { get; }

    public bool LastSessionHasData { get; }

    private static long Address(byte[] entry) => BinaryPrimitives.ReadUInt32BigEndian(entry.AsSpan(4));

    private static IEnumerable<byte[]> Entries(byte[]? answer)
    {
        // The length field does not count itself.
        int length = answer is { Length: >= HeaderSize } ? Math.Min(answer.Length, BinaryPrimitives.ReadUInt16BigEndian(answer) + 2) : 0;
        for (int at = HeaderSize; at + EntrySize <= length; at += EntrySize)
        {
            yield return answer![at..(at + EntrySize)];
        }
    }
}
