using System.Buffers.Binary;
using DiscLock.Backend;
using DiscLock.Scsi;

namespace DiscLock.Virtual;

/// <summary>The disc and tray of a <see cref="VirtualDrive"/>, as SCSI commands reach them.</summary>
internal sealed class VirtualTarget(VirtualDevice device) : EmulatedTarget(device.Path)
{
    private const int AudioSectorSize = 2352;

    public override int Insertions => device.Insertions;

    public override TimeProvider Time => device.Time;

    protected override long? Length => device.Loaded?.Disc is { } disc ? (disc.DataStart * Mmc.SectorSize) + disc.Sectors.Length : null;

    private static ScsiResult BadField => ScsiResult.Failure(Mmc.IllegalRequest, Mmc.InvalidFieldInCdb);

    private static ScsiResult WrongTrack => ScsiResult.Failure(Mmc.IllegalRequest, Mmc.IllegalModeForTrack);

    public override ScsiResult Send(ReadOnlySpan<byte> cdb, ScsiDirection direction, Span<byte> data, TimeSpan timeout)
    {
        // The script runs outside the drive's lock, so that it can play a stall.
        device.RequirePlugged();
        if (device.Script?.Invoke(cdb, data) is { } scripted)
        {
            return scripted.Transferred <= data.Length
                ? scripted
                : throw new InvalidOperationException($"The script says that command {cdb[0]:X2} moved {scripted.Transferred} bytes, but it has room for {data.Length}.");
        }

        using RequestSerializer.Scope scope = device.Requests.Enter();
        device.RequirePlugged();
        return Play(cdb, direction == ScsiDirection.In ? data : []) ?? base.Send(cdb, direction, data, timeout);
    }

    protected override void ReadAt(long offset, Span<byte> buffer)
    {
        VirtualDisc disc = device.Loaded!.Disc;
        disc.Sectors.Span.Slice((int)(offset - (disc.DataStart * Mmc.SectorSize)), buffer.Length).CopyTo(buffer);
    }

    protected override bool MoveTray(bool load)
    {
        bool discInTray = device.HasDisc || device.IsEjected;
        device.SetDisc(load && discInTray, ejected: !load && discInTray);
        return true;
    }

    /// <summary>What this drive does beyond an image. Null where it does the same.</summary>
    private ScsiResult? Play(ReadOnlySpan<byte> cdb, Span<byte> answer) => cdb[0] switch
    {
        Mmc.StartStopUnit when device.EjectFails && (cdb[4] & (Mmc.LoadEject | Mmc.Start)) == Mmc.LoadEject =>
            ScsiResult.Failure(Mmc.HardwareError, Mmc.LoadOrEjectFailed),
        Mmc.Read10 or Mmc.ReadToc or Mmc.GetConfiguration or Mmc.ReadDiscInformation when cdb.Length < 10 => BadField,
        Mmc.Read12 or Mmc.ReadCd when cdb.Length < 12 => BadField,
        Mmc.GetConfiguration => Answer(DiscAnswers.Configuration(device.Loaded is { IsReady: true } ready ? ready.Disc : null), Allotted(cdb, answer)),
        Mmc.TestUnitReady or Mmc.ReadCapacity or Mmc.Read10 or Mmc.Read12 or Mmc.ReadCd or Mmc.ReadToc or Mmc.ReadDiscInformation => device.Loaded switch
        {
            null => ScsiResult.Failure(Mmc.NotReady, Mmc.MediumNotPresent),
            { IsReady: false } => ScsiResult.Failure(Mmc.NotReady, Mmc.LogicalUnitNotReady, Mmc.BecomingReady),
            { Disc.Kind: DiscKind.Unreadable } => ScsiResult.Failure(Mmc.NotReady, Mmc.IncompatibleMedium),
            var loaded => PlayDisc(loaded, cdb, answer),
        },
        _ => null,
    };

    private static ScsiResult? PlayDisc(LoadedDisc loaded, ReadOnlySpan<byte> cdb, Span<byte> answer) => cdb[0] switch
    {
        Mmc.ReadDiscInformation => (cdb[1] & 7) == 0 ? Answer(DiscAnswers.Information(loaded.Disc), Allotted(cdb, answer)) : BadField,
        Mmc.ReadToc => DiscAnswers.Contents(loaded.Disc, cdb) is { } table ? Answer(table, Allotted(cdb, answer)) : BadField,
        Mmc.Read10 => RefuseData(loaded, FirstSector(cdb), BinaryPrimitives.ReadUInt16BigEndian(cdb[7..])),
        Mmc.Read12 => RefuseData(loaded, FirstSector(cdb), BinaryPrimitives.ReadUInt32BigEndian(cdb[6..])),
        Mmc.ReadCd => ReadSound(loaded, cdb, answer),
        _ => null,
    };

    private static ScsiResult? RefuseData(LoadedDisc loaded, long first, long count) =>
        first < loaded.Disc.DataStart ? WrongTrack : ReadError(loaded, first, count);

    /// <summary>READ CD, for audio sectors without error flags or sub-channels.</summary>
    private static ScsiResult ReadSound(LoadedDisc loaded, ReadOnlySpan<byte> cdb, Span<byte> answer)
    {
        const int UserData = 0x10, ErrorFlags = 0x06, AudioType = 1;
        long first = FirstSector(cdb), count = BinaryPrimitives.ReadUInt32BigEndian(cdb[5..]) & 0xFFFFFF;
        if ((cdb[9] & (UserData | ErrorFlags)) != UserData || cdb[10] != 0)
        {
            return BadField;
        }

        if (first + count > loaded.Disc.SectorCount)
        {
            return ScsiResult.Failure(Mmc.IllegalRequest, Mmc.BlockOutOfRange);
        }

        if (first + count > loaded.Disc.AudioBounds[^1] || ((cdb[1] >> 2) & 7) > AudioType)
        {
            return WrongTrack;
        }

        if (ReadError(loaded, first, count) is { } error)
        {
            return error;
        }

        answer = answer[..(int)Math.Min(answer.Length, count * AudioSectorSize)];
        MadeUpContent.Fill(answer, first * AudioSectorSize);
        return new ScsiResult(0, answer.Length);
    }

    private static ScsiResult? ReadError(LoadedDisc loaded, long first, long count)
    {
        if (loaded.TryRead(first, count) is not { } bad)
        {
            return null;
        }

        // The information field names the sector, and the top bit says that it does.
        byte[] sense = ScsiResult.Failure(Mmc.MediumError, Mmc.UnrecoveredReadError).Sense.ToArray();
        sense[0] |= 0x80;
        BinaryPrimitives.WriteUInt32BigEndian(sense.AsSpan(3), (uint)bad);
        return new ScsiResult(Mmc.CheckCondition, 0, sense);
    }

    private static long FirstSector(ReadOnlySpan<byte> cdb) => BinaryPrimitives.ReadUInt32BigEndian(cdb[2..]);

    private static Span<byte> Allotted(ReadOnlySpan<byte> cdb, Span<byte> answer) => answer[..Math.Min(answer.Length, BinaryPrimitives.ReadUInt16BigEndian(cdb[7..]))];
}
