using DiscLock.Discs;
using DiscLock.Scsi;
using DiscLock.Windows.Native;

namespace DiscLock.Windows.Storage;

/// <summary>
/// Text that differs once a disc was changed or written. Unlike a disc's fingerprint, it is
/// cheap enough for every lock: only a rewritable disc has to spin up for it.
/// </summary>
internal static class DiscSignature
{
    // Where ISO 9660 and UDF keep the time at which the volume was made.
    private const byte IsoDescriptor = 16, UdfDescriptor = 32;

    private const byte Erasable = 0x10;

    private static readonly TimeSpan SpinUp = TimeSpan.FromSeconds(10);

    public static string Of(SafeFileHandle device)
    {
        // A drive that has had another disc put in says so here, once.
        var signature = new FnvHash();
        var deadline = new Deadline();
        if (Add(DiscPresence.TestUnitReady, 0) is null)
        {
            return signature.ToString();
        }

        deadline = new Deadline(SpinUp);
        byte[]? information = Add([Mmc.ReadDiscInformation, 0, 0, 0, 0, 0, 0, 0, 32, 0], 32);
        Add([Mmc.ReadCapacity, 0, 0, 0, 0, 0, 0, 0, 0, 0], 8);
        Add([Mmc.ReadToc, 0, 0, 0, 0, 0, 1, 4, 0, 0], 1024);
        if (information is null || (information[2] & Erasable) != 0)
        {
            // Such a disc can be overwritten and keep its size.
            Add([Mmc.Read10, 0, 0, 0, 0, IsoDescriptor, 0, 0, 1, 0], Mmc.SectorSize);
            Add([Mmc.Read10, 0, 0, 0, 0, UdfDescriptor, 0, 0, 1, 0], Mmc.SectorSize);
        }

        return signature.ToString();

        byte[]? Add(ReadOnlySpan<byte> cdb, int length)
        {
            byte[] data = new byte[length];
            ScsiResult? result = PassThroughTarget.Ask(device, cdb, data, deadline, out _);
            signature.Add(result?.Asc ?? -1);
            signature.Add(result is { IsGood: true } ? data : []);
            return result is { IsGood: true } ? data : null;
        }
    }
}
