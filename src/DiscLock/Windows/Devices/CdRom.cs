using System.Globalization;
using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Devices;

/// <summary>An optical drive, and its names.</summary>
internal sealed unsafe class CdRom(int number)
{
    private const string Prefix = "CdRom";

    public int Number => number;

    public string Name { get; } = $"{Prefix}{number}";

    public string DevicePath => $@"\\.\{Name}";

    /// <summary>What the system calls a handle on <see cref="DevicePath"/>.</summary>
    public string ObjectName => $@"\Device\{Name}";

    /// <summary>How the drive is shown: by the letter that it had when first asked, if any.</summary>
    public string Path => field ??= Letter ?? DevicePath;

    public bool IsPresent => TargetOf(Name) is not null;

    /// <summary>Such as <c>D:</c>.</summary>
    public string? Letter => Enumerable.Range('A', 26).Select(letter => $"{(char)letter}:").FirstOrDefault(letter => Behind(letter)?.Number == number);

    public static List<CdRom> All()
    {
        for (int size = 1 << 16; ; size *= 4)
        {
            fixed (char* names = new char[size])
            {
                int length = QueryDosDeviceW(null, names, size);
                if (length > 0 || Errors.Last != ERROR_INSUFFICIENT_BUFFER)
                {
                    return [.. new string(names, 0, length).Split('\0').Select(Parse).OfType<CdRom>().DistinctBy(drive => drive.Number).OrderBy(drive => drive.Number)];
                }
            }
        }
    }

    /// <summary>Reads <c>CdRom0</c>.</summary>
    public static CdRom? Parse(string name) =>
        name.StartsWith(Prefix, StringComparison.OrdinalIgnoreCase) && int.TryParse(name.AsSpan(Prefix.Length), NumberStyles.None, CultureInfo.InvariantCulture, out int number) ? new(number) : null;

    public static CdRom? Behind(string letter)
    {
        string? target = TargetOf(letter);
        return target?.Split('\\') is ["", "Device", var name] ? Parse(name) : null;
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
}
