namespace DiscLock.Discs;

/// <summary>Gives one whole sector, or null if it cannot be read or is not on the disc.</summary>
internal delegate byte[]? SectorSource(long sector);

/// <summary>A disc's label, as blkid(8) gives it. Every byte comes from a stranger, so each loop here has a fixed bound.</summary>
internal static class VolumeLabel
{
    /// <summary>Where a session's volume descriptors begin.</summary>
    public const int FirstDescriptor = 16;

    private const int MostDescriptors = 64;

    /// <summary>Null where there is no label, or the file system is unknown or damaged.</summary>
    /// <param name="read">The disc.</param>
    /// <param name="session">The first sector of its last session.</param>
    public static string? Read(SectorSource read, long session)
    {
        List<byte[]> descriptors = [];
        while (descriptors.Count < MostDescriptors && read(session + FirstDescriptor + descriptors.Count) is { } sector && IsDescriptor(sector))
        {
            descriptors.Add(sector);
        }

        // A disc that has both file systems is mounted as UDF.
        string? label = descriptors.Exists(UdfLabel.IsAnnouncedBy) ? UdfLabel.Read(read, session) : null;
        label ??= IsoLabel.Read(descriptors);
        return label?.Split('\0')[0].TrimEnd(' ', '\t', '\n', '\v', '\f', '\r') is { Length: > 0 } trimmed ? trimmed : null;
    }

    private static bool IsDescriptor(byte[] sector) =>
        System.Text.Encoding.ASCII.GetString(sector, 1, 5) is "CD001" or "BEA01" or "NSR02" or "NSR03" or "TEA01" or "BOOT2" or "CDW02";
}
