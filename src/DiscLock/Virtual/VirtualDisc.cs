using System.Collections.Immutable;
using DiscLock.Discs;
using DiscLock.Scsi;
using DiscLock.Virtual;

namespace DiscLock;

/// <summary>A disc to put in a <c>VirtualDrive</c>. It never changes, and equal arguments make copies of one disc.</summary>
public sealed class VirtualDisc
{
    private const int MostTracks = 99, MostCdSectors = 90 * 60 * 75, MostMadeUpSectors = 500_000, FewestSectors = 18;

    // The first session's lead-out, and the second's lead-in and pregap.
    private const int SessionGap = 11_400;

    private VirtualDisc(DiscKind kind, DiscMedium medium, ReadOnlyMemory<byte> sectors = default)
    {
        Kind = kind;
        Medium = Enum.IsDefined(medium) ? medium : throw new ArgumentOutOfRangeException(nameof(medium));
        Sectors = sectors;
    }

    /// <summary>The bytes of its data track, which a faithful copy equals. Empty if it has none.</summary>
    public ReadOnlyMemory<byte> Sectors { get; }

    internal DiscKind Kind { get; }

    internal DiscMedium Medium { get; }

    /// <summary>Where each audio track starts, and then where the last one ends.</summary>
    internal long[] AudioBounds { get; private init; } = [0];

    internal long DataStart => Kind == DiscKind.Audio && !Sectors.IsEmpty ? AudioBounds[^1] + SessionGap : AudioBounds[^1];

    internal long SectorCount => DataStart + (((long)Sectors.Length + Mmc.SectorSize - 1) / Mmc.SectorSize);

    internal TimeSpan SpinUp { get; private set; }

    /// <summary>For each bad sector, how many reads of it fail, or null for all.</summary>
    internal ImmutableSortedDictionary<long, int?> ReadErrors { get; private set; } = ImmutableSortedDictionary<long, int?>.Empty;

    /// <summary>A data disc with an ISO 9660 label and no files. No two of its sectors are alike.</summary>
    /// <param name="label">Up to 32 bytes of UTF-8, or null for none.</param>
    /// <param name="sectors">Its size, from 18 to 500,000 sectors.</param>
    /// <param name="medium">What it is made as.</param>
    public static VirtualDisc Data(string? label, int sectors = 64, DiscMedium medium = DiscMedium.Cd)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(sectors, FewestSectors);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(sectors, MostMadeUpSectors);
        return new(DiscKind.Data, medium, MadeUpContent.Volume(label, sectors));
    }

    /// <summary>A data disc with the given content, and whichever label that has.</summary>
    /// <param name="sectors">The bytes of an ISO file, say. They are not copied.</param>
    /// <param name="medium">What it is made as.</param>
    public static VirtualDisc FromImage(ReadOnlyMemory<byte> sectors, DiscMedium medium = DiscMedium.Cd) => new(DiscKind.Data, medium, sectors);

    /// <summary>An audio CD, whose sound can be read with READ CD.</summary>
    /// <param name="trackSectors">The length of each track, at 75 sectors a second: up to 99 tracks and 90 minutes.</param>
    /// <param name="label">If given, a data session with this label follows, as on an enhanced CD.</param>
    public static VirtualDisc Audio(IReadOnlyList<int> trackSectors, string? label = null)
    {
        ArgumentNullException.ThrowIfNull(trackSectors);
        long[] bounds = new long[trackSectors.Count + 1];
        for (int i = 0; i < trackSectors.Count; i++)
        {
            ArgumentOutOfRangeException.ThrowIfNegativeOrZero(trackSectors[i], nameof(trackSectors));
            bounds[i + 1] = bounds[i] + trackSectors[i];
        }

        if (trackSectors.Count == 0 || trackSectors.Count + (label is null ? 0 : 1) > MostTracks || bounds[^1] > MostCdSectors)
        {
            throw new ArgumentException($"A CD has 1 to {MostTracks} tracks, and at most {MostCdSectors} sectors of sound.", nameof(trackSectors));
        }

        return new(DiscKind.Audio, DiscMedium.Cd, label is null ? default : MadeUpContent.Volume(label, FewestSectors)) { AudioBounds = bounds };
    }

    /// <summary>A recordable disc with nothing on it.</summary>
    /// <param name="medium">What it is made as.</param>
    public static VirtualDisc Blank(DiscMedium medium = DiscMedium.Cd) => new(DiscKind.Blank, medium);

    /// <summary>A disc that the drive refuses as incompatible.</summary>
    public static VirtualDisc Unreadable() => new(DiscKind.Unreadable, DiscMedium.Unknown);

    /// <summary>The same disc, for which the drive is not ready until some time after each insertion.</summary>
    /// <param name="time">By the drive's clock: up to a day, or <see cref="Timeout.InfiniteTimeSpan"/> for a disc that it never recognises.</param>
    public VirtualDisc WithSpinUp(TimeSpan time)
    {
        if (time != Timeout.InfiniteTimeSpan)
        {
            ArgumentOutOfRangeException.ThrowIfLessThan(time, TimeSpan.Zero);
            ArgumentOutOfRangeException.ThrowIfGreaterThan(time, TimeSpan.FromDays(1));
        }

        var copy = (VirtualDisc)MemberwiseClone();
        copy.SpinUp = time;
        return copy;
    }

    /// <summary>The same disc with one more bad sector. A read that includes it gets MEDIUM ERROR, with sense 3/11/00.</summary>
    /// <param name="sector">A sector of the disc.</param>
    /// <param name="times">How many reads fail after each insertion, those of <c>GetDisc</c> included. Null for all.</param>
    public VirtualDisc WithReadError(long sector, int? times = null)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(sector);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(sector, SectorCount);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(times ?? 1, nameof(times));
        var copy = (VirtualDisc)MemberwiseClone();
        copy.ReadErrors = ReadErrors.SetItem(sector, times);
        return copy;
    }

    /// <summary>What a system would know of it.</summary>
    internal Disc Describe() => new(Kind, Medium, VolumeLabel.Read(SectorOfTrack, session: 0));

    private byte[]? SectorOfTrack(long sector) =>
        sector < Sectors.Length / Mmc.SectorSize ? Sectors.Slice((int)sector * Mmc.SectorSize, Mmc.SectorSize).ToArray() : null;
}
