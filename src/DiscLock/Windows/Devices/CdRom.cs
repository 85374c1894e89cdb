using System.Globalization;
using System.Text;
using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Devices;

/// <summary>An optical drive, and what can be learned of it without read access. Such an open mounts nothing.</summary>
internal sealed unsafe class CdRom(int number)
{
    private const string Prefix = "CdRom";
    private const int FileFsDeviceInformation = 4;

    public int Number => number;

    public string Name { get; } = $"{Prefix}{number}";

    public string DevicePath => $@"\\.\{Name}";

    public bool IsPresent => TargetOf(Name) is not null;

    /// <summary>Such as <c>D:</c>.</summary>
    public string? Letter => Enumerable.Range('A', 26).Select(letter => $"{(char)letter}:").FirstOrDefault(letter => Behind(letter)?.Number == number);

    /// <summary>Whether any file system is mounted, the RAW one included.</summary>
    public bool HasVolume
    {
        get
        {
            using SafeFileHandle? device = OpenForAttributes();
            uint* answer = stackalloc uint[2];
            IO_STATUS_BLOCK result;
            return device is not null && NtQueryVolumeInformationFile(device, &result, answer, 8, FileFsDeviceInformation) == NtStatus.Success && (answer[1] & FILE_DEVICE_IS_MOUNTED) != 0;
        }
    }

    /// <summary>Null where the drive does not say, as under a lock.</summary>
    public bool? HasDisc
    {
        get
        {
            using SafeFileHandle? device = OpenForAttributes();
            return (device is null ? NtStatus.AccessDenied : Control(device, IOCTL_STORAGE_CHECK_VERIFY2, [], []).Status) switch
            {
                NtStatus.Success or (NtStatus)STATUS_VERIFY_REQUIRED => true,
                NtStatus.NoMediaInDevice => false,
                _ => null,
            };
        }
    }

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

    public static CdRom? Behind(string letter) => TargetOf(letter)?.Split('\\') is ["", "Device", var name] ? Parse(name) : null;

    /// <summary>What a DOS device name links to, or null.</summary>
    public static string? TargetOf(string name)
    {
        const int Size = 1024;
        char* target = stackalloc char[Size];
        return QueryDosDeviceW(name, target, Size) > 0 ? new string(target) : null;
    }

    public static IoResult Control(SafeFileHandle device, uint code, ReadOnlySpan<byte> input, Span<byte> output)
    {
        IO_STATUS_BLOCK result = default;
        fixed (byte* request = input, answer = output)
        {
            NtStatus status = NtDeviceIoControlFile(device, 0, 0, 0, &result, code, request, input.Length, answer, output.Length);
            return new(status, (int)result.Information);
        }
    }

    public SafeFileHandle? OpenForAttributes() => Handles.Open(DevicePath, FILE_READ_ATTRIBUTES, Handles.ShareAll, out _);

    /// <summary>From the driver's cache, so it works under a lock.</summary>
    public (string? Model, string? Serial) Identify()
    {
        byte[] answer = new byte[1024];
        using SafeFileHandle? device = OpenForAttributes();
        if (device is null || !Control(device, IOCTL_STORAGE_QUERY_PROPERTY, new byte[12], answer).IsSuccess)
        {
            return default;
        }

        var descriptor = System.Runtime.InteropServices.MemoryMarshal.Read<STORAGE_DEVICE_DESCRIPTOR>(answer);
        return (Text(descriptor.ProductIdOffset) is { } product ? $"{Text(descriptor.VendorIdOffset)} {product}".Trim() : null, Text(descriptor.SerialNumberOffset));

        string? Text(int at) => at > 0 && at < answer.Length && Encoding.Latin1.GetString(answer, at, answer.Length - at).Split('\0')[0].Trim() is { Length: > 0 } text ? text : null;
    }
}
