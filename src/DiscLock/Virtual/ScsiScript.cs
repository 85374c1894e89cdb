namespace DiscLock;

/// <summary>Answers a SCSI command in place of a <c>VirtualDrive</c>.</summary>
/// <param name="cdb">The command descriptor block.</param>
/// <param name="data">The buffer to fill, or the data that was sent. Empty if the command has none.</param>
/// <returns>The answer, or null to let the drive give its own.</returns>
public delegate ScsiResult? ScsiScript(ReadOnlySpan<byte> cdb, Span<byte> data);
