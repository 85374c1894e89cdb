using System.Buffers.Binary;
using System.Text;
using DiscLock.Scsi;

namespace DiscLock.Discs;

/// <summary>The logical volume identifier of UDF (ECMA-167, part 3).</summary>
internal static class UdfLabel
{
    /// <summary>An anchor for each block size, and the descriptors.</summary>
    public const int MostReads = 4 + MostDescriptors;

    private const int AnchorBlock = 256, MostDescriptors = 64;
    private const int Anchor = 2, LogicalVolume = 6, Terminator = 8;
    private const int IdentifierAt = 84, IdentifierSize = 128;

    // A disc's blocks are its sectors, but an image may have been made for a hard disk.
    private static ReadOnlySpan<int> BlockSizes => [Mmc.SectorSize, 512, 1024, 4096];

    public static bool IsAnnouncedBy(byte[] descriptor) => descriptor.AsSpan(1).StartsWith("NSR0"u8);

    /// <summary>Null if the volume has no anchor, and so is not UDF after all. Empty if it has no label that can be read.</summary>
    public static string? Read(SectorSource read, long session)
    {
        foreach (int blockSize in BlockSizes)
        {
            byte[]? anchor = Descriptor(read, blockSize, (session * Mmc.SectorSize / blockSize) + AnchorBlock);
            if (anchor is not null && Tag(anchor) == Anchor)
            {
                return Search(read, blockSize, Number(anchor, 20), Math.Min(Number(anchor, 16) / blockSize, MostDescriptors));
            }
        }

        return null;
    }

    private static string Search(SectorSource read, int blockSize, long first, long count)
    {
        for (long block = first; block < first + count; block++)
        {
            if (Descriptor(read, blockSize, block) is not { } descriptor || Tag(descriptor) is 0 or Terminator)
            {
                break;
            }

            if (Tag(descriptor) == LogicalVolume)
            {
                return Decode(descriptor.AsSpan(IdentifierAt, IdentifierSize));
            }
        }

        return "";
    }

    /// <summary>Null unless the block says that it belongs where it is.</summary>
    private static byte[]? Descriptor(SectorSource read, int blockSize, long block)
    {
        (long sector, long offset) = Math.DivRem(block * blockSize, Mmc.SectorSize);
        byte[]? bytes = read(sector)?[(int)offset..];
        return bytes is not null && Number(bytes, 12) == block ? bytes : null;
    }

    /// <summary>The first byte is the bits in a character, and the last says how many bytes are used, the first included.</summary>
    private static string Decode(ReadOnlySpan<byte> field)
    {
        ReadOnlySpan<byte> text = field.Slice(1, Math.Clamp(field[^1] - 1, 0, field.Length - 2));
        return field[0] switch
        {
            8 => Encoding.Latin1.GetString(text),
            16 => Encoding.BigEndianUnicode.GetString(text[..(text.Length & ~1)]),
            _ => "",
        };
    }

    private static int Tag(byte[] descriptor) => BinaryPrimitives.ReadUInt16LittleEndian(descriptor);

    private static long Number(byte[] descriptor, int at) => BinaryPrimitives.ReadUInt32LittleEndian(descriptor.AsSpan(at));
}
