using DiscLock.Linux.Monitoring;
using DiscLock.Linux.Native;
using DiscLock.Scsi;

namespace DiscLock.Linux.Devices;

/// <summary>Sends the holder's own commands, also where the lock's descriptor is read-only or lent.</summary>
internal sealed class HolderTarget(DeviceDrive drive, SafeFileHandle file, Door? door) : IScsiTarget
{
    public string Path => drive.Path;

    public ScsiResult Send(ReadOnlySpan<byte> cdb, ScsiDirection direction, Span<byte> data, TimeSpan timeout)
    {
        if (cdb[0] == Mmc.PreventAllowMediumRemoval)
        {
            door?.StaysLocked = (cdb[4] & 1) != 0;
        }

        try
        {
            return drive.TargetOf(file).Send(cdb, direction, data, timeout);
        }
        catch (DriveLockException failure) when (failure.NativeCode is Errno.EPERM or Errno.EBADF)
        {
            // The kernel passes on an ordinary user's commands that change something only through a writable descriptor.
            using SafeFileHandle writable = drive.Open(writable: true);
            return drive.TargetOf(writable).Send(cdb, direction, data, timeout);
        }
    }
}
