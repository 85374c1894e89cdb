using System.Globalization;
using System.Runtime.InteropServices;
using DiscLock.Linux.Native;
using DiscLock.Scsi;

namespace DiscLock.Linux.Devices;

/// <summary>SCSI pass-through by <c>SG_IO</c>, on the block node or the <c>sg</c> node.</summary>
internal sealed unsafe class SgTarget(string path, SafeFileHandle file) : IScsiTarget
{
    private const nuint SG_IO = 0x2285, BLKSECTGET = 0x1267;
    private const int EIO = 5;
    private const int SG_DXFER_NONE = -1, SG_DXFER_TO_DEV = -2, SG_DXFER_FROM_DEV = -3;
    private const int DID_NO_CONNECT = 1, DID_TIME_OUT = 3;
    private const byte SenseSize = 96;

    public string Path => path;

    public ScsiResult Send(ReadOnlySpan<byte> cdb, ScsiDirection direction, Span<byte> data, TimeSpan timeout)
    {
        byte* sense = stackalloc byte[SenseSize];
        fixed (byte* command = cdb, buffer = data)
        {
            var header = new SgIoHdr
            {
                InterfaceId = 'S',
                Direction = direction switch { ScsiDirection.In => SG_DXFER_FROM_DEV, ScsiDirection.Out => SG_DXFER_TO_DEV, _ => SG_DXFER_NONE },
                CommandLength = (byte)cdb.Length,
                MaxSenseLength = SenseSize,
                DataLength = data.Length,
                Data = buffer,
                Command = command,
                Sense = sense,
                Timeout = (uint)Math.Ceiling(timeout.TotalMilliseconds),
            };
            if (Libc.ioctl(file, SG_IO, &header) != 0)
            {
                throw Failure(Errno.Last, cdb[0], data.Length);
            }

            return header switch
            {
                { HostStatus: DID_NO_CONNECT } => throw Backend.Refusal.Unplugged(path, Errno.ENODEV).ToException(),
                { HostStatus: DID_TIME_OUT } => throw new DriveLockException(DriveLockReason.IoError, $"command {cdb[0]:X2} to {path} timed out"),
                { HostStatus: not 0, Status: 0 } => throw new DriveLockException(DriveLockReason.IoError, $"command {cdb[0]:X2} to {path} failed in the adapter (host status {header.HostStatus})"),
                _ => new ScsiResult(header.Status, Math.Clamp(data.Length - header.Residue, 0, data.Length), new ReadOnlySpan<byte>(sense, header.SenseLength)),
            };
        }
    }

    private DriveLockException Failure(int errno, byte operation, int bytes)
    {
        long? limit = errno is EIO or Errno.EINVAL or Errno.ENOMEM ? Limit() : null;
        return bytes > limit
            ? TransferLimit.Exceeded(path, operation, bytes, limit.Value, errno)
            : Errno.ToRefusal(errno, $"cannot send command {operation:X2} to {path}").ToException();
    }

    private long? Limit()
    {
        Statx node = Files.Stat(file);
        if (node.Type == Statx.Block)
        {
            string? text = Files.ReadText($"/sys/dev/block/{node.Rdev}/queue/max_hw_sectors_kb");
            return long.TryParse(text, CultureInfo.InvariantCulture, out long kibibytes) ? kibibytes * 1024 : null;
        }

        // Despite its name, the sg driver answers this in bytes.
        int bytes;
        int result = Libc.ioctl(file, BLKSECTGET, &bytes);
        return result == 0 ? bytes : null;
    }

    [StructLayout(LayoutKind.Sequential)]
    internal struct SgIoHdr
    {
        public int InterfaceId, Direction;
        public byte CommandLength, MaxSenseLength;
        public ushort VectorCount;
        public int DataLength;
        public byte* Data, Command, Sense;
        public uint Timeout, Flags;
        public int PackId;
        public void* UserPointer;
        public byte Status, MaskedStatus, MessageStatus, SenseLength;
        public ushort HostStatus, DriverStatus;
        public int Residue;
        public uint Duration, Info;
    }
}
