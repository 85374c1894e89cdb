using System.Runtime.InteropServices;
using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Storage;

/// <summary>
/// The way to a drive's driver that passes no file system. Only a handle opened here can lock:
/// a file system forwards requests, but not the open and the close that a lock belongs to.
/// </summary>
internal sealed unsafe class DeviceInterface(CdRom drive)
{
    public const uint ReadWrite = GENERIC_READ | GENERIC_WRITE;

    private Location? last;

    /// <summary>What the system calls a handle on the interface, such as <c>\Device\0000002f</c>: none where it cannot be found.</summary>
    public string[] ObjectNames()
    {
        if (last is null)
        {
            Locate(new Deadline());
        }

        if (last?.Path is not { } path)
        {
            return [];
        }

        string? name = CdRom.TargetOf(path[@"\\?\".Length..]);
        return name is null ? [] : [name];
    }

    /// <summary>Null on failure, with <c>ERROR_NOT_SUPPORTED</c> for a drive that has no interface.</summary>
    public SafeFileHandle? Open(uint access, Deadline deadline, out int error)
    {
        Location location = Locate(deadline);
        if (location.Path is null)
        {
            error = location.Error;
            return null;
        }

        return Handles.Open(location.Path, access, access == ReadWrite ? Handles.ShareReadWrite : Handles.ShareAll, out error);
    }

    /// <summary>Whether a handle, which may be on anything, is on this drive. The driver says so even under a lock.</summary>
    public bool IsBehind(SafeFileHandle handle) => Handles.MayBeStorage(handle) && Match(handle, new Deadline()) == 0;

    /// <summary>An interface's path has the bus, the model, and then the serial number or the port, with a # between them.</summary>
    public DriveIdentity? Identify() => Locate(new Deadline()).Path?.Split('#') is [_, var model, var instance, ..] ? new(model, instance) : null;

    private static List<string> AllPaths()
    {
        const int Size = 4096, PathAt = 4;
        nint set = SetupDiGetClassDevsW(GUID_DEVINTERFACE_CDROM, 0, 0, DIGCF_PRESENT | DIGCF_DEVICEINTERFACE);
        if (set == -1)
        {
            throw Errors.Failure("cannot list the drives' device interfaces");
        }

        List<string> paths = [];
        var found = new SP_DEVICE_INTERFACE_DATA { cbSize = sizeof(SP_DEVICE_INTERFACE_DATA) };
        byte* detail = stackalloc byte[Size];
        for (int i = 0; SetupDiEnumDeviceInterfaces(set, 0, GUID_DEVINTERFACE_CDROM, i, ref found) != 0; i++)
        {
            // The size of SP_DEVICE_INTERFACE_DETAIL_DATA_W, which 32-bit Windows packs.
            *(int*)detail = Environment.Is64BitProcess ? 8 : 6;
            if (SetupDiGetDeviceInterfaceDetailW(set, found, detail, Size, 0, 0) != 0)
            {
                paths.Add(new string((char*)(detail + PathAt)));
            }
        }

        _ = SetupDiDestroyDeviceInfoList(set);
        return paths;
    }

    // A replugged drive can take another's number, so a match is trusted for one look only.
    private Location Locate(Deadline deadline)
    {
        Location? known = last;
        if (known?.Look == deadline)
        {
            return known;
        }

        if (known?.Path is { } path && Match(path, deadline) == 0)
        {
            known = known with { Look = deadline };
        }
        else
        {
            known = Search(deadline);
        }

        last = known;
        return known;
    }

    private Location Search(Deadline deadline)
    {
        int error = ERROR_NOT_SUPPORTED;
        foreach (string candidate in AllPaths())
        {
            int mismatch = Match(candidate, deadline);
            if (mismatch == 0)
            {
                return new(deadline, candidate, 0);
            }

            // One that would not say its number may be ours.
            error = mismatch is ERROR_ACCESS_DENIED or ERROR_SHARING_VIOLATION or ERROR_SEM_TIMEOUT ? mismatch : error;
        }

        return new(deadline, null, error);
    }

    /// <summary>0 if this is our drive's interface, or else an error.</summary>
    private int Match(string candidate, Deadline deadline)
    {
        using SafeFileHandle? device = Handles.Open(candidate, FILE_READ_ATTRIBUTES, Handles.ShareAll, out int error);
        if (device is null)
        {
            return error;
        }

        return Match(device, deadline);
    }

    private int Match(SafeFileHandle device, Deadline deadline)
    {
        byte[] answer = new byte[sizeof(STORAGE_DEVICE_NUMBER)];
        IoResult result = deadline.Control(device, IOCTL_STORAGE_GET_DEVICE_NUMBER, [], answer);
        if (!result.IsSuccess)
        {
            return result.Win32Error;
        }

        STORAGE_DEVICE_NUMBER said = MemoryMarshal.Read<STORAGE_DEVICE_NUMBER>(answer);
        return said.DeviceType is FILE_DEVICE_CD_ROM or FILE_DEVICE_DVD && said.DeviceNumber == drive.Number ? 0 : ERROR_NO_SUCH_DEVICE;
    }

    private sealed record Location(Deadline Look, string? Path, int Error);
}
