using System.Globalization;
using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Storage;

/// <summary>An optical drive, and its names.</summary>
internal sealed unsafe class CdRom(int number)
{
    private const string Prefix = "CdRom";

    private string? lastLink;

    public int Number => number;

    /// <summary>The name of the device itself, which every spelling of the drive shares.</summary>
    public string Name { get; } = $"{Prefix}{number}";

    public string DevicePath => $@"\\.\{Link}";

    /// <summary>What the system calls a handle on <see cref="DevicePath"/>.</summary>
    public string ObjectName => $@"\Device\{Name}";

    /// <summary>How the drive is shown: by the letter that it had when first asked, if any.</summary>
    public string Path => field ??= Letter ?? DevicePath;

    public bool IsPresent => TargetOf(Link) is { } target && (ParseObjectName(target)?.Number ?? number) == number;

    /// <summary>Such as <c>D:</c>.</summary>
    public string? Letter => Enumerable.Range('A', 26).Select(letter => $"{(char)letter}:").FirstOrDefault(LeadsHere);

    /// <summary>
    /// Its DOS device name, or the last that it had. That is <see cref="Name"/>, unless the driver found
    /// it taken when the drive arrived, and chose the next free one.
    /// </summary>
    private string Link
    {
        get
        {
            lastLink = FindLink() ?? lastLink;
            return lastLink ?? Name;
        }
    }

    public static List<CdRom> All() => [.. AllLinks().Select(Behind).OfType<CdRom>().DistinctBy(drive => drive.Number).OrderBy(drive => drive.Number)];

    /// <summary>Reads <c>CdRom0</c>.</summary>
    public static CdRom? Parse(string name) =>
        name.StartsWith(Prefix, StringComparison.OrdinalIgnoreCase) && int.TryParse(name.AsSpan(Prefix.Length), NumberStyles.None, CultureInfo.InvariantCulture, out int number) ? new(number) : null;

    /// <summary>Reads <c>\Device\CdRom0</c>.</summary>
    public static CdRom? ParseObjectName(string name) =>
        name.Split('\\') is ["", var folder, var leaf] && folder.Equals("Device", StringComparison.OrdinalIgnoreCase) ? Parse(leaf) : null;

    /// <summary>The drive that a DOS device name leads to, be it a letter or a name such as <c>CdRom0</c>.</summary>
    public static CdRom? Behind(string link)
    {
        if (TargetOf(link) is not { } target)
        {
            return null;
        }

        if (ParseObjectName(target) is { } drive)
        {
            return drive;
        }

        // Another driver's drive has no number of its own. It can go by its link's, unless a real drive has that.
        CdRom? foreign = Parse(link);
        return foreign?.Link == foreign?.Name ? foreign : null;
    }

    /// <summary>What a DOS device name links to, or null.</summary>
    public static string? TargetOf(string name)
    {
        const int Size = 1024;
        char* target = stackalloc char[Size];
        int length = QueryDosDeviceW(name, target, Size);
        return length > 0 ? new string(target) : null;
    }

    /// <summary>An open that asks for no data goes straight to the driver: it mounts nothing, and no file system counts it.</summary>
    public SafeFileHandle? OpenForAttributes(out int error) => Handles.Open(DevicePath, FILE_READ_ATTRIBUTES, Handles.ShareAll, out error);

    private static string[] AllLinks()
    {
        for (int size = 1 << 16; ; size *= 4)
        {
            fixed (char* names = new char[size])
            {
                int length = QueryDosDeviceW(null, names, size);
                if (length > 0 || Errors.Last != ERROR_INSUFFICIENT_BUFFER)
                {
                    return Array.FindAll(new string(names, 0, length).Split('\0'), name => Parse(name) is not null);
                }
            }
        }
    }

    private string? FindLink()
    {
        if (LeadsHere(Name))
        {
            return Name;
        }

        string? other = Array.Find(AllLinks(), LeadsHere);
        return other is null ? null : Parse(other)!.Name;
    }

    private bool LeadsHere(string link) => TargetOf(link) is { } target && ParseObjectName(target)?.Number == number;
}
