using System.Buffers.Binary;

namespace DiscLock.Scsi;

/// <summary>Reading and moving the tray, as SCSI commands, the same on every back end.</summary>
internal static class DiscCommands
{
    /// <summary>A drive queues its news, such as a reset and then a change of disc, and tells one item for each command.</summary>
    public const int MostNews = 4;

    // 32 KiB passes every USB bridge and Windows' buffered pass-through.
    private const int SectorsPerRead = 16;

    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(60);
    private static readonly TimeSpan SpinUp = TimeSpan.FromSeconds(30);

    public static bool IsSectorRange(long firstSector, int bytes) =>
        bytes % Mmc.SectorSize == 0 && firstSector >= 0 && firstSector <= uint.MaxValue + 1L - (bytes / Mmc.SectorSize);

    public static long SectorCount(IScsiTarget target)
    {
        Span<byte> answer = stackalloc byte[8];
        Require(target, Send(target, [Mmc.ReadCapacity, 0, 0, 0, 0, 0, 0, 0, 0, 0], answer), "report the disc's size");

        // The answer is the last sector's number, which wraps to -1 where there are none.
        return unchecked(BinaryPrimitives.ReadUInt32BigEndian(answer) + 1);
    }

    public static IoResult ReadRaw(IScsiTarget target, long firstSector, Span<byte> buffer) => ReadUntilError(target, ref firstSector, buffer, disc: null) switch
    {
        { IsGood: true } => new(NtStatus.Success, buffer.Length),
        { Asc: Mmc.MediumNotPresent } => new(NtStatus.NoMediaInDevice),
        { Asc: Mmc.BlockOutOfRange } => new(NtStatus.InvalidParameter),
        _ => new(NtStatus.IoDeviceError),
    };

    public static void Eject(IScsiTarget target)
    {
        // Linux locks the door for any blocking open, and unlocks it only at the last close, which ours delays.
        Send(target, [Mmc.PreventAllowMediumRemoval, 0, 0, 0, 0, 0], []);
        Require(target, Send(target, [Mmc.StartStopUnit, 0, 0, 0, Mmc.LoadEject, 0], []), "eject");
    }

    public static void Load(IScsiTarget target) =>
        Require(target, Send(target, [Mmc.StartStopUnit, 0, 0, 0, Mmc.LoadEject | Mmc.Start, 0], []), "load");

    /// <summary>Reads from one disc only.</summary>
    /// <param name="target">The drive.</param>
    /// <param name="sector">The first sector, and afterwards the first that was not read.</param>
    /// <param name="buffer">A whole number of sectors.</param>
    /// <param name="disc">The <see cref="IScsiTarget.Insertions"/> of the disc that earlier data came from, or null for whichever is in.</param>
    public static ScsiResult ReadUntilError(IScsiTarget target, ref long sector, Span<byte> buffer, int? disc)
    {
        Span<byte> cdb = [Mmc.Read10, 0, 0, 0, 0, 0, 0, 0, 0, 0];
        while (!buffer.IsEmpty)
        {
            int count = Math.Min(buffer.Length / Mmc.SectorSize, SectorsPerRead);
            int bytes = count * Mmc.SectorSize;
            BinaryPrimitives.WriteUInt32BigEndian(cdb[2..], (uint)sector);
            BinaryPrimitives.WriteUInt16BigEndian(cdb[7..], (ushort)count);
            bool sameDisc = disc is not null;
            disc ??= target.Insertions;
            ScsiResult result = Send(target, cdb, buffer[..bytes], sameDisc);
            if (target.Insertions != disc && result.Asc != Mmc.MediumNotPresent)
            {
                return ScsiResult.Failure(Mmc.UnitAttention, Mmc.MediumMayHaveChanged);
            }

            if (!result.Succeeded)
            {
                return result;
            }

            if (result.Transferred != bytes)
            {
                throw new DriveLockException(DriveLockReason.IoError, $"{target.Path} sent {result.Transferred} of {bytes} bytes from sector {sector}");
            }

            buffer = buffer[bytes..];
            sector += count;
        }

        return default;
    }

    public static void Require(IScsiTarget target, ScsiResult result, string action)
    {
        if (result.Succeeded)
        {
            return;
        }

        (DriveLockReason reason, string cause) = result.Asc switch
        {
            Mmc.MediumNotPresent => (DriveLockReason.NoDisc, "there is no disc"),
            Mmc.MediumMayHaveChanged => (DriveLockReason.IoError, "the disc was changed, so what was read before is from another; start again"),
            Mmc.BlockOutOfRange => (DriveLockReason.IoError, "the disc ends before that"),
            Mmc.UnrecoveredReadError => (DriveLockReason.IoError, "the disc is damaged or dirty there"),
            Mmc.IllegalModeForTrack => (DriveLockReason.IoError, "that is not a data track"),
            Mmc.IncompatibleMedium => (DriveLockReason.IoError, "it does not recognise the disc"),
            Mmc.LogicalUnitNotReady => (DriveLockReason.IoError, "it is not ready"),
            Mmc.LoadOrEjectFailed => (DriveLockReason.IoError, "its tray is stuck or locked"),
            Mmc.InvalidOperationCode or Mmc.InvalidFieldInCdb => (DriveLockReason.Unsupported, "it does not support that"),
            _ => (DriveLockReason.IoError, "it reported an error"),
        };
        throw new DriveLockException(
            reason, $"{target.Path} cannot {action}: {cause} (status {result.Status:X2}, sense {result.SenseKey:X}/{result.Asc:X2}/{result.Ascq:X2})")
        {
            IsDiscChange = result.IsDiscChange,
        };
    }

    /// <summary>Repeats a command while the drive reports news or is spinning up. With <paramref name="sameDisc"/>, news of a change of disc ends it.</summary>
    private static ScsiResult Send(IScsiTarget target, ReadOnlySpan<byte> cdb, Span<byte> data, bool sameDisc = false)
    {
        long start = target.Time.GetTimestamp();
        for (int tries = 1; ; tries++)
        {
            bool isLastTry = target.Time.GetElapsedTime(start) > SpinUp;
            ScsiResult result = target.Send(cdb, data.IsEmpty ? ScsiDirection.None : ScsiDirection.In, data, Timeout);
            bool passing = result
                is { SenseKey: Mmc.UnitAttention }
                or { SenseKey: Mmc.RecoveredError, IsDeferred: true }
                or { SenseKey: Mmc.NotReady, Asc: Mmc.LogicalUnitNotReady, Ascq: Mmc.BecomingReady };
            if (result.IsGood || !passing || (sameDisc && result.IsDiscChange) || isLastTry)
            {
                return result;
            }

            if (result.SenseKey == Mmc.NotReady || tries > MostNews)
            {
                Pause.Take(target.Time);
            }
        }
    }
}
