using DiscLock.Scsi;

namespace DiscLock.Discs;

/// <summary>An image file as a status report shows it.</summary>
internal static class ImageStatus
{
    /// <param name="file">The image, or null if it may not be read.</param>
    public static Disc Describe(SafeFileHandle? file) =>
        new(DiscKind.Data, Label: file is null ? null : VolumeLabel.Read(sector => Read(file, sector), session: 0));

    private static byte[]? Read(SafeFileHandle file, long sector)
    {
        try
        {
            byte[] bytes = new byte[Mmc.SectorSize];
            return RandomAccess.Read(file, bytes, sector * Mmc.SectorSize) > 0 ? bytes : null;
        }
        catch (IOException)
        {
            return null;
        }
    }
}
