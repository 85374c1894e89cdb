using DiscLock.Scsi;
using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Devices;

/// <summary>Buffered SCSI pass-through, which unlike the direct kind asks no alignment of the caller's memory.</summary>
internal sealed unsafe class PassThroughTarget(string path, SafeFileHandle device) : IScsiTarget
{
    private const byte SenseSize = 32;

    public string Path => path;

    public ScsiResult Send(ReadOnlySpan<byte> cdb, ScsiDirection direction, Span<byte> data, TimeSpan timeout)
    {
        int senseAt = sizeof(SCSI_PASS_THROUGH), dataAt = senseAt + SenseSize;
        byte[] packet = new byte[dataAt + data.Length];
        fixed (byte* start = packet)
        {
            var header = (SCSI_PASS_THROUGH*)start;
            *header = new SCSI_PASS_THROUGH
            {
                Length = (ushort)senseAt,
                CdbLength = (byte)cdb.Length,
                SenseInfoLength = SenseSize,
                DataIn = direction switch { ScsiDirection.In => SCSI_IOCTL_DATA_IN, ScsiDirection.Out => SCSI_IOCTL_DATA_OUT, _ => SCSI_IOCTL_DATA_UNSPECIFIED },
                DataTransferLength = data.Length,
                TimeOutValue = (int)Math.Ceiling(timeout.TotalSeconds),
                DataBufferOffset = dataAt,
                SenseInfoOffset = senseAt,
            };
            cdb.CopyTo(new Span<byte>(header->Cdb, 16));
            (direction == ScsiDirection.Out ? data : []).CopyTo(packet.AsSpan(dataAt));
            if (CdRom.Control(device, IOCTL_SCSI_PASS_THROUGH, packet, packet) is { IsSuccess: false } failure)
            {
                throw Errors.ToRefusal(failure.Win32Error, $"cannot send command {cdb[0]:X2} to {path}").ToException();
            }

            int transferred = Math.Clamp(header->DataTransferLength, 0, data.Length);
            packet.AsSpan(dataAt, direction == ScsiDirection.In ? transferred : 0).CopyTo(data);
            return new ScsiResult(header->ScsiStatus, transferred, packet.AsSpan(senseAt, header->ScsiStatus == 0 ? 0 : Math.Min(header->SenseInfoLength, SenseSize)));
        }
    }
}
