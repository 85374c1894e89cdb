namespace DiscLock.Scsi;

/// <summary>An open image or plain block device, as a drive without a tray.</summary>
internal sealed class FileTarget(string path, SafeFileHandle file, Func<SafeFileHandle, long> lengthOf) : EmulatedTarget(path)
{
    protected override long? Length => lengthOf(file);

    protected override void ReadAt(long offset, Span<byte> buffer)
    {
        try
        {
            for (int count; !buffer.IsEmpty; buffer = buffer[count..], offset += count)
            {
                count = RandomAccess.Read(file, buffer, offset);
                if (count == 0)
                {
                    throw new EndOfStreamException("it became shorter");
                }
            }
        }
        catch (IOException failure)
        {
            throw new DriveLockException(DriveLockReason.IoError, $"cannot read {Path}: {failure.Message}");
        }
    }
}
