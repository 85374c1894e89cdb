using System.Buffers.Binary;

namespace DiscLock.Scsi;

/// <summary>Answers the basic commands for a drive that is only bytes: in memory, in an image, or on a plain block device.</summary>
internal abstract class EmulatedTarget(string path) : IScsiTarget
{
    // A removable CD/DVD device, followed by its vendor, product and revision.
    private static ReadOnlySpan<byte> InquiryHeader => [0x05, 0x80, 0x05, 0x02, 31, 0, 0, 0];

    private static ReadOnlySpan<byte> Identity => "DiscLockVirtual drive   1.0 "u8;

    public string Path => path;

    public virtual int Insertions => 0;

    public virtual TimeProvider Time => TimeProvider.System;

    /// <summary>The disc's bytes, or null without a disc.</summary>
    protected abstract long? Length { get; }

    public virtual ScsiResult Send(ReadOnlySpan<byte> cdb, ScsiDirection direction, Span<byte> data, TimeSpan timeout)
    {
        Span<byte> answer = direction == ScsiDirection.In ? data : [];
        switch (cdb[0])
        {
            case Mmc.Inquiry when (cdb[1] & 1) != 0:
                return ScsiResult.Failure(Mmc.IllegalRequest, Mmc.InvalidFieldInCdb);
            case Mmc.Inquiry:
                return Answer([.. InquiryHeader, .. Identity], answer[..Math.Min(answer.Length, BinaryPrimitives.ReadUInt16BigEndian(cdb[3..]))]);
            case Mmc.PreventAllowMediumRemoval when (cdb[4] & 3) == 0:
                return default;
            case Mmc.StartStopUnit:
                return (cdb[4] & Mmc.LoadEject) == 0 || MoveTray(load: (cdb[4] & Mmc.Start) != 0) ? default : ScsiResult.Failure(Mmc.IllegalRequest, Mmc.InvalidFieldInCdb);
            case Mmc.TestUnitReady or Mmc.ReadCapacity or Mmc.Read10 or Mmc.Read12:
                return Length is { } length ? ServeDisc(cdb, answer, length) : ScsiResult.Failure(Mmc.NotReady, Mmc.MediumNotPresent);
            default:
                return ScsiResult.Failure(Mmc.IllegalRequest, Mmc.InvalidOperationCode);
        }
    }

    protected abstract void ReadAt(long offset, Span<byte> buffer);

    /// <summary>False where there is no tray.</summary>
    protected virtual bool MoveTray(bool load) => false;

    protected static ScsiResult Answer(ReadOnlySpan<byte> bytes, Span<byte> answer)
    {
        int count = Math.Min(bytes.Length, answer.Length);
        bytes[..count].CopyTo(answer);
        return new ScsiResult(0, count);
    }

    private ScsiResult ServeDisc(ReadOnlySpan<byte> cdb, Span<byte> answer, long length)
    {
        long sectors = (length + Mmc.SectorSize - 1) / Mmc.SectorSize;
        switch (cdb[0])
        {
            case Mmc.TestUnitReady:
                return default;
            case Mmc.ReadCapacity:
                Span<byte> capacity = stackalloc byte[8];
                BinaryPrimitives.WriteUInt32BigEndian(capacity, unchecked((uint)(Math.Min(sectors, uint.MaxValue) - 1)));
                BinaryPrimitives.WriteUInt32BigEndian(capacity[4..], Mmc.SectorSize);
                return Answer(capacity, answer);
            case var read when cdb.Length < (read == Mmc.Read10 ? 10 : 12):
                return ScsiResult.Failure(Mmc.IllegalRequest, Mmc.InvalidFieldInCdb);
        }

        long first = BinaryPrimitives.ReadUInt32BigEndian(cdb[2..]);
        long count = cdb[0] == Mmc.Read10 ? BinaryPrimitives.ReadUInt16BigEndian(cdb[7..]) : BinaryPrimitives.ReadUInt32BigEndian(cdb[6..]);
        if (first + count > sectors)
        {
            return ScsiResult.Failure(Mmc.IllegalRequest, Mmc.BlockOutOfRange);
        }

        // An image that ends within a sector reads as if padded with zeros.
        answer = answer[..(int)Math.Min(answer.Length, count * Mmc.SectorSize)];
        long offset = first * Mmc.SectorSize;
        int stored = (int)Math.Clamp(length - offset, 0, answer.Length);
        if (stored > 0)
        {
            ReadAt(offset, answer[..stored]);
        }

        answer[stored..].Clear();
        return new ScsiResult(0, answer.Length);
    }
}
