using DiscLock.Scsi;

namespace DiscLock.Windows.Holding;

/// <summary>The way to the disc for a lock that keeps nothing open. It opens the drive or image for each command.</summary>
internal sealed class ReopeningTarget(string path, Func<SafeFileHandle> open, Func<SafeFileHandle, IScsiTarget> targetOn) : IScsiTarget
{
    public string Path => path;

    public ScsiResult Send(ReadOnlySpan<byte> cdb, ScsiDirection direction, Span<byte> data, TimeSpan timeout)
    {
        using SafeFileHandle file = open();
        return targetOn(file).Send(cdb, direction, data, timeout);
    }
}
