namespace DiscLock;

/// <summary>A drive's answer to a SCSI command.</summary>
public readonly struct ScsiResult
{
    internal ScsiResult(byte status, int transferred, ReadOnlySpan<byte> sense = default)
    {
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

    private byte Field(int fixedAt, int descriptorAt)
    {
        ReadOnlySpan<byte> sense = Sense.Span;
        int at = !sense.IsEmpty && (sense[0] & 0x7E) == 0x72 ? descriptorAt : fixedAt;
        return at < sense.Length ? sense[at] : (byte)0;
    }
}
