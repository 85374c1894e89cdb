namespace DiscLock.Scsi;

/// <summary>Something that answers SCSI commands.</summary>
internal interface IScsiTarget
{
    string Path { get; }

    /// <summary>How often a disc was put in, for a target that does not report it by a unit attention.</summary>
    int Insertions => 0;

    /// <summary>The clock by which the drive is waited for.</summary>
    TimeProvider Time => TimeProvider.System;

    ScsiResult Send(ReadOnlySpan<byte> cdb, ScsiDirection direction, Span<byte> data, TimeSpan timeout);
}
