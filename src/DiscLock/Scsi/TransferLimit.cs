namespace DiscLock.Scsi;

/// <summary>The most data that a drive's adapter moves in one command. The systems report more as a bare I/O error.</summary>
internal static class TransferLimit
{
    public static DriveLockException Exceeded(string path, byte operation, int bytes, long limit, int nativeCode) => new(
        DriveLockReason.Unsupported,
        $"cannot send command {operation:X2} to {path}: {bytes} bytes is above its adapter's limit of {limit} bytes ({limit / 1024} KiB); split the transfer",
        nativeCode);
}
