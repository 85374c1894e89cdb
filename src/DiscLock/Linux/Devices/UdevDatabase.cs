using System.Globalization;
using System.Text;
using DiscLock.Linux.Native;

namespace DiscLock.Linux.Devices;

/// <summary>What udev noted when it last looked at a device.</summary>
internal sealed class UdevDatabase(SysfsDevice device)
{
    private readonly string? entry = device.IsBlock ? Files.ReadText($"/run/udev/data/b{device.Number}") : null;

    public static bool IsRunning => Files.Exists("/run/udev/control");

    /// <summary>For any device.</summary>
    public static bool HasPendingEvents => Files.Exists("/run/udev/queue");

    /// <summary>The kernel's number for the disc that this describes, where udev notes it.</summary>
    public string? DiscSequence => Files.Field(entry, "S:disk/by-diskseq/");

    /// <summary>Whether the kernel has seen a change of disc that udev has not looked at, as under a lock.</summary>
    public bool IsOfEarlierDisc => device.IsOptical && DiscSequence is { } described && described != device.Attribute("diskseq");

    /// <summary>Null where udev has not examined the drive, or not since the disc changed.</summary>
    public bool? HasDisc => Property("ID_CDROM") is null || IsOfEarlierDisc ? null : Property("ID_CDROM_MEDIA") == "1";

    public string? Label => Property("ID_FS_LABEL_ENC") is { Length: > 0 } label ? Decode(label) : null;

    /// <summary>How long ago udev looked at the present disc, if it found neither a blank nor a track.</summary>
    public TimeSpan? UnrecognisedFor => DiscSequence is not null && !IsOfEarlierDisc && Property("ID_CDROM") is not null && DiscIn(entry, null) is null
        && File.GetLastWriteTimeUtc($"/run/udev/data/b{device.Number}") is var written && written > DateTime.UnixEpoch
            ? DateTime.UtcNow - written
            : null;

    public string? Serial => Property("ID_SERIAL");

    /// <summary>What cdrom_id found in an optical drive. Null with no disc, and where it found neither a blank nor any track.</summary>
    public static Disc? DiscIn(string? entry, string? label)
    {
        bool Has(string start) => Files.Field(entry, $"E:ID_CDROM_MEDIA_{start}") is not null;
        DiscMedium medium = Has("CD") ? DiscMedium.Cd : Has("DVD") ? DiscMedium.Dvd : Has("BD") ? DiscMedium.Bd : DiscMedium.Unknown;
        if (Has("STATE=blank"))
        {
            return new(DiscKind.Blank, medium);
        }

        if (Has("TRACK_COUNT_AUDIO=") && medium is DiscMedium.Cd or DiscMedium.Unknown)
        {
            return new(DiscKind.Audio, DiscMedium.Cd, label);
        }

        return Has("TRACK_COUNT_") ? new(DiscKind.Data, medium, label) : null;
    }

    /// <summary>The disc, as far as udev or the kernel knows it.</summary>
    public Disc? Describe(string? label)
    {
        if (!device.IsOptical)
        {
            return device.HasCapacity ? new(DiscKind.Data, Label: label) : null;
        }

        return HasDisc == true ? DiscIn(entry, label) : null;
    }

    /// <summary>Undoes udev's <c>\xNN</c> escapes.</summary>
    public static string Decode(string text)
    {
        byte[] bytes = Encoding.UTF8.GetBytes(text);
        int length = 0;
        for (int i = 0; i < bytes.Length; i++)
        {
            bool escaped = bytes.AsSpan(i) is [(byte)'\\', (byte)'x', _, _, ..]
                & byte.TryParse(bytes.AsSpan(Math.Min(i + 2, bytes.Length), Math.Clamp(bytes.Length - i - 2, 0, 2)), NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out byte value);
            bytes[length++] = escaped ? value : bytes[i];
            i += escaped ? 3 : 0;
        }

        return Encoding.UTF8.GetString(bytes, 0, length);
    }

    private string? Property(string name) => Files.Field(entry, $"E:{name}=");
}
