using DiscLock.Scsi;

namespace DiscLock;

/// <summary>A drive's answer to a SCSI command.</summary>
public readonly struct ScsiResult
{
    /// <summary>Makes an answer, as for a test.</summary>
    /// <param name="status">0 for GOOD, 2 for CHECK CONDITION.</param>
    /// <param name="transferred">How many bytes of data were moved.</param>
    /// <param name="sense">The sense data, which is copied.</param>
    public ScsiResult(byte status, int transferred, ReadOnlySpan<byte> sense = default)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(transferred);
        Status = status;
        Transferred = transferred;
        Sense = sense.ToArray();
    }

    /// <summary>The SCSI status: 0 for GOOD, 2 for CHECK CONDITION.</summary>
    public byte Status { get; }

    /// <summary>Whether <see cref="Status"/> is GOOD.</summary>
    public bool IsGood => Status == 0;

    /// <summary>How many bytes of data the system says were moved.</summary>
    public int Transferred { get; }

    /// <summary>The sense data, in fixed or descriptor format. Empty when there is none.</summary>
    public ReadOnlyMemory<byte> Sense { get; }

    /// <summary>The sense key, or 0.</summary>
    public byte SenseKey => (byte)(Field(fixedAt: 2, descriptorAt: 1) & 0x0F);

    /// <summary>The additional sense code, or 0.</summary>
    public byte Asc => Field(fixedAt: 12, descriptorAt: 2);

    /// <summary>The additional sense code qualifier, or 0.</summary>
    public byte Ascq => Field(fixedAt: 13, descriptorAt: 3);

    /// <summary>Whether the command did its work, perhaps after the drive's own retries.</summary>
    internal bool Succeeded => IsGood || (SenseKey == Mmc.RecoveredError && !IsDeferred);

    /// <summary>Whether the sense data is about an earlier command. This one was then not carried out.</summary>
    internal bool IsDeferred => Sense.Span is [var code, ..] && (code & 0x7F) is 0x71 or 0x73;

    internal bool IsDiscChange => SenseKey == Mmc.UnitAttention && Asc == Mmc.MediumMayHaveChanged;

    /// <summary>Makes a CHECK CONDITION with sense data in fixed format, as for a test.</summary>
    /// <param name="senseKey">From 0 to 15.</param>
    /// <param name="asc">The additional sense code.</param>
    /// <param name="ascq">Its qualifier.</param>
    public static ScsiResult Failure(byte senseKey, byte asc, byte ascq = 0)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(senseKey, 15);
        return new(Mmc.CheckCondition, 0, [0x70, 0, senseKey, 0, 0, 0, 0, 10, 0, 0, 0, 0, asc, ascq, 0, 0, 0, 0]);
    }

    private byte Field(int fixedAt, int descriptorAt)
    {
        ReadOnlySpan<byte> sense = Sense.Span;
        int at = !sense.IsEmpty && (sense[0] & 0x7E) == 0x72 ? descriptorAt : fixedAt;
        return at < sense.Length ? sense[at] : (byte)0;
    }
}
