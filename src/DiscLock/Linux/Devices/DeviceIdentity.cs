using DiscLock.Linux.Native;

namespace DiscLock.Linux.Devices;

/// <summary>Reads a drive's identity from sysfs, which has it from the moment that the drive appears, and without udev.</summary>
internal static class DeviceIdentity
{
    /// <summary>Null for a device that is gone, or is not on a SCSI bus.</summary>
    public static DriveIdentity? Of(SysfsDevice device)
    {
        // Such as ../../devices/pci0000:00/0000:00:14.0/usb2/2-1/2-1:1.0/host6/target6:0:0/6:0:0:0/block/sr0, where only the 6 is by chance.
        string[] parts = Files.ReadLink(device.Sysfs)?.Split('/') ?? [];
        int host = Array.FindIndex(parts, part => part.StartsWith("host", StringComparison.Ordinal));
        if (host < 0 || device.Model is not { } model || device.ScsiAddress?.Split(':', 2) is not [_, var address])
        {
            return null;
        }

        string adapter = Path.Join(Path.GetDirectoryName(device.Sysfs), string.Join('/', parts[..host]));
        string? usbSerial = Files.Exists($"{adapter}/../idVendor") ? Files.ReadText($"{adapter}/../serial")?.Trim() : null;
        return new($"{model} {device.Attribute("device/wwid") ?? usbSerial}".TrimEnd(), $"{Path.GetFullPath(adapter)} {address}");
    }
}
