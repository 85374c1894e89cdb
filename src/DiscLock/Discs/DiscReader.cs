using DiscLock.Scsi;

namespace DiscLock.Discs;

/// <summary>Finds out what is in a drive, with MMC commands. It never moves the tray.</summary>
internal static class DiscReader
{
    /// <summary>How long a drive may take to recognise a disc, so that an unreadable one is known as such within a minute.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(55);

    public static Disc Unreadable => new(DiscKind.Unreadable);

    /// <summary>Waits for the drive for up to <see cref="Patience"/>. Null with no disc.</summary>
    /// <exception cref="DriveLockException">The drive is unplugged, or takes no commands from us.</exception>
    public static Disc? Read(IScsiTarget target, CancellationToken cancellation = default)
    {
        long start = target.Time.GetTimestamp();
        while (true)
        {
            bool isLastTry = target.Time.GetElapsedTime(start) >= Patience;
            if (TryRead(target, start, out Disc? disc, cancellation))
            {
                return disc;
            }

            if (isLastTry)
            {
                return Unreadable;
            }

            Pause.Take(target.Time, cancellation);
        }
    }

    /// <summary>One look, for a caller that does its own waiting. False while the drive is not ready; else the disc, or null with none.</summary>
    /// <exception cref="DriveLockException">The drive is unplugged, or takes no commands from us.</exception>
    public static bool TryRead(IScsiTarget target, out Disc? disc, CancellationToken cancellation = default) =>
        TryRead(target, target.Time.GetTimestamp(), out disc, cancellation);

    /// <summary>Whether a drive that is ready calls its disc a CD-ROM, DVD-ROM or BD-ROM.</summary>
    public static bool IsPressed(IScsiTarget target) => new Examination(target, static () => Patience, CancellationToken.None).CurrentProfile().IsPressed;

    private static bool TryRead(IScsiTarget target, long start, out Disc? disc, CancellationToken cancellation)
    {
        for (int news = 0; news < DiscCommands.MostNews; news++)
        {
            var drive = new Examination(target, () => Patience - target.Time.GetElapsedTime(start), cancellation);
            disc = Identify(drive);
            if (drive.Interruption is not { } interruption)
            {
                return true;
            }

            if (interruption.SenseKey != Mmc.UnitAttention)
            {
                drive.StartIfStopped();
                disc = null;
                return interruption.Asc == Mmc.MediumNotPresent;
            }
        }

        disc = null;
        return false;
    }

    private static Disc Identify(Examination drive)
    {
        bool isReady = drive.IsReady();
        Profile profile = drive.CurrentProfile();
        DiscStatus? status = profile.IsPressed ? null : drive.Status();

        // A DVD-RW that was formatted for overwriting is incomplete until its first write.
        if (status == DiscStatus.Empty || (status == DiscStatus.Incomplete && profile.IsRestrictedOverwrite))
        {
            return new(DiscKind.Blank, profile.Medium);
        }

        Disc disc = isReady ? Recorded(drive, profile) : new(DiscKind.Unreadable, profile.Medium);

        // The disc may have been taken out during the last read.
        _ = drive.IsReady();
        return disc;
    }

    private static Disc Recorded(Examination drive, Profile profile)
    {
        var contents = new TableOfContents(drive.Tracks(), drive.LastSession());
        var fingerprint = new DiscFingerprint();
        fingerprint.Outline.Add(contents.Bytes);
        if (contents.HasAudio && profile.Medium is DiscMedium.Cd or DiscMedium.Unknown)
        {
            // Sound is left out: it has weak error correction, so two reads of one disc can differ.
            string? title = contents.LastSessionHasData ? VolumeLabel.Read(drive.Sector, contents.LastSessionStart) : null;
            fingerprint.Outline.Add(title);
            return new(DiscKind.Audio, DiscMedium.Cd, title) { Fingerprint = fingerprint.ToString() };
        }

        if ((drive.SectorCount() ?? contents.End) is not { } sectors)
        {
            return new(DiscKind.Unreadable, profile.Medium);
        }

        long session = contents.LastSessionStart < sectors ? contents.LastSessionStart : 0;
        fingerprint.Outline.Add(sectors);
        string? label = VolumeLabel.Read(Descriptor, session);
        bool mayBeScrambled = profile.IsPressedBd || (profile.Medium == DiscMedium.Dvd && drive.IsCopyProtected());
        bool isAllZero = true;
        foreach ((int part, long first, int count) in Samples.Of(session, sectors, mayBeScrambled))
        {
            byte[]? sample = drive.Sectors(first, count);
            fingerprint.AddSample(part, sample);
            isAllZero &= sample is not null && !sample.AsSpan().ContainsAnyExcept((byte)0);
        }

        if (sectors > 0 && contents.End is null && !drive.HasReadSector)
        {
            return new(DiscKind.Unreadable, profile.Medium);
        }

        // A drive calls such a disc complete from the day that it is formatted.
        return profile.IsOverwritable && isAllZero
            ? new(DiscKind.Blank, profile.Medium)
            : new(DiscKind.Data, profile.Medium, label) { Fingerprint = fingerprint.ToString() };

        byte[]? Descriptor(long sector)
        {
            byte[]? bytes = sector < sectors ? drive.Sector(sector) : null;
            fingerprint.Outline.Add(bytes);
            return bytes;
        }
    }
}
