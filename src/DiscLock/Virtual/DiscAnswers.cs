using System.Buffers.Binary;
using DiscLock.Discs;

namespace DiscLock.Virtual;

/// <summary>How MMC has a drive describe a disc.</summary>
internal static class DiscAnswers
{
    private const int SectorsPerSecond = 75, Pregap = 2 * SectorsPerSecond;

    /// <summary>GET CONFIGURATION's header, with no features.</summary>
    public static byte[] Configuration(VirtualDisc? disc)
    {
        bool isBlank = disc?.Kind == DiscKind.Blank;
        int profile = disc?.Medium switch
        {
            DiscMedium.Cd => isBlank ? Profile.CdR : Profile.CdRom,
            DiscMedium.Dvd => isBlank ? Profile.DvdPlusR : Profile.DvdRom,
            DiscMedium.Bd => isBlank ? Profile.BdR : Profile.BdRom,
            _ => 0,
        };
        return [0, 0, 0, 4, 0, 0, 0, (byte)profile];
    }

    public static byte[] Information(VirtualDisc disc)
    {
        const byte LastSessionComplete = 3 << 2;
        byte state = disc.Kind == DiscKind.Blank ? (byte)DiscStatus.Empty : (byte)(LastSessionComplete | (int)DiscStatus.Finalized);
        byte last = (byte)Math.Max(Tracks(disc).Count, 1);
        byte[] answer = [0, 32, state, 1, Sessions(disc), Sessions(disc) == 1 ? (byte)1 : last, last, .. new byte[27]];
        return answer;
    }

    /// <summary>READ TOC's list of tracks (format 0) or last session (format 1). Null for a request that the drive refuses.</summary>
    public static byte[]? Contents(VirtualDisc disc, ReadOnlySpan<byte> cdb)
    {
        List<Track> tracks = Tracks(disc);
        bool inMinutes = (cdb[1] & 2) != 0;
        int from = cdb[6];
        var leadOut = new Track(TableOfContents.LeadOut, tracks is [.., { IsData: true }], disc.SectorCount);
        return (cdb[2] & 0x0F) switch
        {
            _ when tracks.Count == 0 => null,
            0 when from <= tracks.Count || from == leadOut.Number => Table(tracks.Count, [.. tracks.Where(track => track.Number >= from), leadOut], inMinutes),
            1 => Table(Sessions(disc), [Sessions(disc) == 1 ? tracks[0] : tracks[^1]], inMinutes),
            _ => null,
        };
    }

    private static byte Sessions(VirtualDisc disc) => disc.DataStart > disc.AudioBounds[^1] ? (byte)2 : (byte)1;

    private static List<Track> Tracks(VirtualDisc disc)
    {
        List<Track> tracks = [.. disc.AudioBounds[..^1].Select((start, index) => new Track(index + 1, IsData: false, start))];
        if (disc.Kind == DiscKind.Data || !disc.Sectors.IsEmpty)
        {
            tracks.Add(new Track(tracks.Count + 1, IsData: true, disc.DataStart));
        }

        return tracks;
    }

    private static byte[] Table(int last, List<Track> entries, bool inMinutes)
    {
        byte[] table = [0, 0, 1, (byte)last, .. entries.SelectMany(track => Entry(track, inMinutes))];
        BinaryPrimitives.WriteUInt16BigEndian(table, (ushort)(table.Length - 2));
        return table;
    }

    private static byte[] Entry(Track track, bool inMinutes)
    {
        const byte Position = 0x10;
        byte[] entry = [0, track.IsData ? (byte)(Position | TableOfContents.DataTrack) : Position, (byte)track.Number, 0, 0, 0, 0, 0];
        (long seconds, long frame) = Math.DivRem(track.Start + Pregap, SectorsPerSecond);
        long address = inMinutes ? (Math.Min(seconds / 60, 255) << 16) | ((seconds % 60) << 8) | frame : track.Start;
        BinaryPrimitives.WriteUInt32BigEndian(entry.AsSpan(4), (uint)address);
        return entry;
    }

    private sealed record Track(int Number, bool IsData, long Start);
}
