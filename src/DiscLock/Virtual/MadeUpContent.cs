using System.Buffers.Binary;
using System.Text;
using DiscLock.Discs;
using DiscLock.Scsi;

namespace DiscLock.Virtual;

/// <summary>What is on a <see cref="VirtualDisc"/> that was not made from an image.</summary>
internal static class MadeUpContent
{
    /// <summary>Sectors that say where they are, with as much of ISO 9660 as carries a label.</summary>
    public static byte[] Volume(string? label, int sectors)
    {
        byte[] name = Encoding.UTF8.GetBytes(label ?? "");
        if (name.Length > IsoLabel.IdentifierSize)
        {
            throw new ArgumentException($"An ISO 9660 label has at most {IsoLabel.IdentifierSize} bytes; for a longer one, use an image.", nameof(label));
        }

        byte[] bytes = new byte[sectors * Mmc.SectorSize];
        Fill(bytes, 0);
        Span<byte> identifier = Descriptor(bytes, VolumeLabel.FirstDescriptor, IsoLabel.Primary).Slice(IsoLabel.IdentifierAt, IsoLabel.IdentifierSize);
        identifier.Fill((byte)' ');
        name.CopyTo(identifier);
        Descriptor(bytes, VolumeLabel.FirstDescriptor + 1, IsoLabel.Terminator);
        return bytes;
    }

    /// <summary>Gives every four bytes their own offset on the disc, so that a misplaced read shows.</summary>
    public static void Fill(Span<byte> bytes, long offset)
    {
        for (int at = 0; at + 4 <= bytes.Length; at += 4)
        {
            BinaryPrimitives.WriteUInt32LittleEndian(bytes[at..], (uint)(offset + at));
        }
    }

    private static Span<byte> Descriptor(byte[] disc, int sector, byte type)
    {
        Span<byte> descriptor = disc.AsSpan(sector * Mmc.SectorSize, Mmc.SectorSize);
        descriptor.Clear();
        descriptor[0] = type;
        "CD001\x01"u8.CopyTo(descriptor[1..]);
        return descriptor;
    }
}
