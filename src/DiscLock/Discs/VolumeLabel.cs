using System.Text;

namespace DiscLock.Discs;

/// <summary>Gives one whole sector, or null if it cannot be read or is not on the disc.</summary>
internal delegate byte[]? SectorSource(long sector);

/// <summary>A disc's label, as blkid(8) gives it. Every byte comes from a stranger, so each loop here has a fixed bound.</summary>
internal static class VolumeLabel
{
    /// <summary>Where a session's volume descriptors begin.</summary>
    public const int FirstDescriptor = 16;

    /// <summary>The most sectors that any disc can make us read.</summary>
    public const int MostReads = MostDescriptors + UdfLabel.MostReads;

    private const int MostDescriptors = 64;

    /// <summary>Null where there is no label, or the file system is unknown or damaged.</summary>
    /// <param name="read">The disc.</param>
    /// <param name="session">The first sector of its last session.</param>
    public static string? Read(SectorSource read, long session)
    {
        List<byte[]> descriptors = Descriptors(read, session);

        // A disc that has both file systems is mounted as UDF.
        string? label = descriptors.Exists(UdfLabel.IsAnnouncedBy) ? UdfLabel.Read(read, session) : null;
        label ??= IsoLabel.Read(descriptors);
        return label?.Split('\0')[0].TrimEnd(' ', '\t', '\n', '\v', '\f', '\r') is { Length: > 0 } trimmed ? trimmed : null;
    }

    /// <summary>The volume recognition sequence, which both file systems share.</summary>
    private static List<byte[]> Descriptors(SectorSource read, long session)
    {
        List<byte[]> descriptors = [];
        for (int i = 0; i < MostDescriptors && read(session + FirstDescriptor + i) is { } sector; i++)
        {
            if (Encoding.ASCII.GetString(sector, 1, 5) is "CD001" or "BEA01" or "NSR02" or "NSR03" or "TEA01" or "BOOT2" or "CDW02")
            {
                descriptors.Add(sector);
            }
            else if (i != 1)
            {
                // The second sector is passed over: in UDF with blocks of 4 KiB, it is the first one's other half.
                break;
            }
        }

        return descriptors;
    }
}
