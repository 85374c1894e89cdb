namespace DiscLock.Scsi;

/// <summary>
/// One lock's commands. It remembers whether the holder has seen the disc, so that a copy made
/// in many reads fails at a change of disc, and does not go on with the next one.
/// </summary>
internal sealed class DiscAccess
{
    /// <summary>The target's <see cref="IScsiTarget.Insertions"/> when the holder last saw the disc, or null if it expects a new one.</summary>
    private int? seen;

    public long SectorCount(IScsiTarget target)
    {
        seen = null;
        int insertions = target.Insertions;
        long count = DiscCommands.SectorCount(target);
        seen = insertions;
        return count;
    }

    /// <summary>Starts afresh with the disc that <paramref name="identify"/> finds.</summary>
    public Disc? Identify(IScsiTarget target, Func<IScsiTarget, Disc?> identify)
    {
        seen = null;
        int insertions = target.Insertions;
        Disc? disc = identify(target);
        seen = disc is null ? null : insertions;
        return disc;
    }

    public void Read(IScsiTarget target, long firstSector, Span<byte> buffer)
    {
        int insertions = seen ?? target.Insertions;
        long sector = firstSector;
        ScsiResult result = DiscCommands.ReadUntilError(target, ref sector, buffer, seen);
        if (result.IsDiscChange || result.Asc == Mmc.MediumNotPresent)
        {
            seen = null;
        }
        else if (!buffer.IsEmpty)
        {
            seen = insertions;
        }

        DiscCommands.Require(target, result, $"read from sector {sector}");
    }

    public void Eject(IScsiTarget target)
    {
        DiscCommands.Eject(target);
        seen = null;
    }

    public void Load(IScsiTarget target)
    {
        DiscCommands.Load(target);
        seen = null;
    }

    public ScsiResult Send(IScsiTarget target, ReadOnlySpan<byte> cdb, ScsiDirection direction, Span<byte> data, TimeSpan timeout)
    {
        ScsiResult result = target.Send(cdb, direction, data, timeout);
        bool movedTray = result.IsGood && cdb[0] == Mmc.StartStopUnit && (cdb[4] & Mmc.LoadEject) != 0;
        if (movedTray || result.IsDiscChange || result.Asc == Mmc.MediumNotPresent)
        {
            seen = null;
        }

        return result;
    }
}
