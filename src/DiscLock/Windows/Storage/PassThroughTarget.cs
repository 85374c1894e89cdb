using System.Runtime.InteropServices;
using DiscLock.Scsi;
using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Storage;

/// <summary>Buffered SCSI pass-through, which unlike the direct kind asks no alignment of the caller's memory.</summary>
internal sealed unsafe class PassThroughTarget(string path, SafeFileHandle device) : IScsiTarget
{
    private const byte SenseSize = 32, StorageAdapterProperty = 1;

    // An adapter may ask for its data to be aligned to 8 bytes at most.
    private const int Alignment = 8;

    public string Path => path;

    /// <summary>Where the data goes after a header, whose size depends on the process's word size, and the sense bytes.</summary>
    public static int DataOffset(int headerSize) => (headerSize + SenseSize + Alignment - 1) / Alignment * Alignment;

    /// <summary>Sends a command that changes nothing. Null, with the reason in <paramref name="status"/>, if it was not answered in time.</summary>
    public static ScsiResult? Ask(SafeFileHandle device, ReadOnlySpan<byte> cdb, Span<byte> data, Deadline deadline, out NtStatus status)
    {
        ScsiDirection direction = data.IsEmpty ? ScsiDirection.None : ScsiDirection.In;
        byte[] packet = Pack(cdb, direction, data, TimeSpan.FromSeconds(30));
        IoResult result = deadline.Control(device, IOCTL_SCSI_PASS_THROUGH, packet, packet);
        status = result.Status;
        return result.IsSuccess ? Unpack(packet, direction, data) : null;
    }

    public ScsiResult Send(ReadOnlySpan<byte> cdb, ScsiDirection direction, Span<byte> data, TimeSpan timeout)
    {
        byte[] packet = Pack(cdb, direction, data, timeout);
        if (Handles.Control(device, IOCTL_SCSI_PASS_THROUGH, packet, packet) is { IsSuccess: false } failure)
        {
            throw Explain(failure.Win32Error, cdb[0], data.Length);
        }

        return Unpack(packet, direction, data);
    }

    private static byte[] Pack(ReadOnlySpan<byte> cdb, ScsiDirection direction, ReadOnlySpan<byte> data, TimeSpan timeout)
    {
        int senseAt = sizeof(SCSI_PASS_THROUGH), dataAt = DataOffset(senseAt);
        var header = new SCSI_PASS_THROUGH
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
        cdb.CopyTo(new Span<byte>(header.Cdb, 16));
        byte[] packet = new byte[dataAt + data.Length];
        MemoryMarshal.Write(packet, header);
        (direction == ScsiDirection.Out ? data : []).CopyTo(packet.AsSpan(dataAt));
        return packet;
    }

    private static ScsiResult Unpack(byte[] packet, ScsiDirection direction, Span<byte> data)
    {
        int senseAt = sizeof(SCSI_PASS_THROUGH);
        SCSI_PASS_THROUGH header = MemoryMarshal.Read<SCSI_PASS_THROUGH>(packet);
        int transferred = Math.Clamp(header.DataTransferLength, 0, data.Length);
        packet.AsSpan(DataOffset(senseAt), direction == ScsiDirection.In ? transferred : 0).CopyTo(data);
        return new ScsiResult(header.ScsiStatus, transferred, packet.AsSpan(senseAt, header.ScsiStatus == 0 ? 0 : Math.Min(header.SenseInfoLength, SenseSize)));
    }

    private DriveLockException Explain(int error, byte command, int size)
    {
        byte[] query = [StorageAdapterProperty, .. new byte[11]], answer = new byte[sizeof(STORAGE_ADAPTER_DESCRIPTOR)];
        bool isKnown = Handles.Control(device, IOCTL_STORAGE_QUERY_PROPERTY, query, answer).IsSuccess;
        uint limit = MemoryMarshal.Read<STORAGE_ADAPTER_DESCRIPTOR>(answer).MaximumTransferLength;
        return isKnown && limit > 0 && size > limit
            ? TransferLimit.Exceeded(path, command, size, limit, error)
            : Errors.ToRefusal(error, $"cannot send command {command:X2} to {path}").ToException();
    }
}
