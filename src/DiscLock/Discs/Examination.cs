using System.Buffers.Binary;
using DiscLock.Scsi;

namespace DiscLock.Discs;

/// <summary>The questions of one look at one disc. What the drive refuses is unknown, and after an <see cref="Interruption"/> nothing more is asked.</summary>
/// <param name="target">The drive.</param>
/// <param name="timeLeft">How long the look may still take.</param>
/// <param name="cancellation">Ends it between two commands.</param>
internal sealed class Examination(IScsiTarget target, Func<TimeSpan> timeLeft, CancellationToken cancellation)
{
    // A drive tries a bad sector for many seconds.
    private const int MostFailedReads = 3;

    // A header, 99 tracks and the lead-out.
    private const int LongestTable = 4 + (100 * 8);

    // Long enough for a drive that has parked its disc to spin it up again. A timeout makes the system reset the drive.
    private static readonly TimeSpan LongestTimeout = TimeSpan.FromSeconds(30), ShortestTimeout = TimeSpan.FromSeconds(2);

    private readonly int insertions = target.Insertions;
    private int failedReads;

    /// <summary>The answer which said that there is no disc, another disc, or none that is ready yet. It voids all earlier answers.</summary>
    public ScsiResult? Interruption { get; private set; }

    public bool HasReadSector { get; private set; }

    public bool IsReady() => Ask([Mmc.TestUnitReady, 0, 0, 0, 0, 0], 0) is not null;

    /// <summary>Starts the motor, if the interruption was that the drive waits to be told so.</summary>
    public void StartIfStopped()
    {
        if (Interruption is { SenseKey: Mmc.NotReady, Asc: Mmc.LogicalUnitNotReady, Ascq: Mmc.StartRequired })
        {
            // Bit 0 of byte 1 asks for the answer at once.
            Send([Mmc.StartStopUnit, 1, 0, 0, Mmc.Start, 0], []);
        }
    }

    public Profile CurrentProfile() =>
        new(Ask([Mmc.GetConfiguration, 1, 0, 0, 0, 0, 0, 0, 8, 0], 8) is { Length: 8 } header ? BinaryPrimitives.ReadUInt16BigEndian(header.AsSpan(6)) : 0);

    /// <summary>Null also for an answer of zeros, whose length field shows that the drive wrote nothing.</summary>
    public DiscStatus? Status() =>
        Ask([Mmc.ReadDiscInformation, 0, 0, 0, 0, 0, 0, 0, 32, 0], 32) is [_, > 0, var state, ..] ? (DiscStatus)(state & 3) : null;

    public byte[]? Tracks() => Ask([Mmc.ReadToc, 0, 0, 0, 0, 0, 1, LongestTable >> 8, LongestTable & 0xFF, 0], LongestTable);

    public byte[]? LastSession() => Ask([Mmc.ReadToc, 0, 1, 0, 0, 0, 0, 0, 12, 0], 12);

    /// <summary>Whether a DVD's copyright information names a protection system, such as CSS.</summary>
    public bool IsCopyProtected() => Ask([Mmc.ReadDiscStructure, 0, 0, 0, 0, 0, 0, 1, 0, 8, 0, 0], 8) is [_, _, _, _, not 0, ..];

    public long? SectorCount() => Ask([Mmc.ReadCapacity, 0, 0, 0, 0, 0, 0, 0, 0, 0], 8) is { Length: 8 } capacity
        ? unchecked(BinaryPrimitives.ReadUInt32BigEndian(capacity) + 1)
        : null;

    public byte[]? Sector(long number) => Sectors(number, 1);

    public byte[]? Sectors(long first, int count)
    {
        bool hasGivenUp = failedReads == MostFailedReads || (failedReads > 0 && timeLeft() <= TimeSpan.Zero);
        if (hasGivenUp || !DiscCommands.IsSectorRange(first, count * Mmc.SectorSize))
        {
            return null;
        }

        Span<byte> cdb = [Mmc.Read10, 0, 0, 0, 0, 0, 0, 0, (byte)count, 0];
        BinaryPrimitives.WriteUInt32BigEndian(cdb[2..], (uint)first);
        byte[]? data = Ask(cdb, count * Mmc.SectorSize);
        if (data?.Length == count * Mmc.SectorSize)
        {
            HasReadSector = true;
            return data;
        }

        failedReads++;
        return null;
    }

    private byte[]? Ask(ReadOnlySpan<byte> cdb, int length)
    {
        cancellation.ThrowIfCancellationRequested();
        if (Interruption is not null)
        {
            return null;
        }

        byte[] data = new byte[length];
        ScsiResult result = Send(cdb, data);
        if (target.Insertions != insertions)
        {
            Interruption = ScsiResult.Failure(Mmc.UnitAttention, Mmc.MediumMayHaveChanged);
        }
        else if (!result.Succeeded && IsInterruption(result))
        {
            Interruption = result;
        }

        return result.Succeeded ? data[..result.Transferred] : null;
    }

    private ScsiResult Send(ReadOnlySpan<byte> cdb, Span<byte> data)
    {
        var timeout = new TimeSpan(Math.Clamp(timeLeft().Ticks, ShortestTimeout.Ticks, LongestTimeout.Ticks));
        try
        {
            return target.Send(cdb, data.IsEmpty ? ScsiDirection.None : ScsiDirection.In, data, timeout);
        }
        catch (DriveLockException failure) when (failure.Reason == DriveLockReason.IoError)
        {
            // A read that times out has met a bad spot. Any other command was lost, and can be sent again.
            return cdb[0] == Mmc.Read10 ? ScsiResult.Failure(Mmc.MediumError, Mmc.UnrecoveredReadError) : new ScsiResult(Mmc.Busy, 0);
        }
    }

    private static bool IsInterruption(ScsiResult result) => result
        is { Status: Mmc.Busy }
        or { IsDeferred: true }
        or { SenseKey: Mmc.UnitAttention }
        or { Asc: Mmc.MediumNotPresent }
        or { SenseKey: Mmc.NotReady, Asc: Mmc.LogicalUnitNotReady };
}
