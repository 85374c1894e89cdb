namespace DiscLock.Scsi;

/// <summary>Something that answers SCSI commands.</summary>
internal interface IScsiTarget
{
    string Path { get; }

    ScsiResult Send(ReadOnlySpan<byte> cdb, ScsiDirection direction, Span<byte> data, TimeSpan timeout);
}
