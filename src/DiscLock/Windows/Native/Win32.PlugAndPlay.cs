using System.Runtime.InteropServices;

namespace DiscLock.Windows.Native;

// Finding devices.
internal static unsafe partial class Win32
{
    public const uint DIGCF_PRESENT = 2, DIGCF_DEVICEINTERFACE = 0x10;

    private const string Setup = "setupapi.dll";

    public static readonly Guid GUID_DEVINTERFACE_CDROM = new("53f56308-b6bf-11d0-94f2-00a0c91efb8b");

    [LibraryImport(Setup, SetLastError = true)]
    public static partial nint SetupDiGetClassDevsW(in Guid kind, nint enumerator, nint window, uint flags);

    [LibraryImport(Setup)]
    public static partial int SetupDiEnumDeviceInterfaces(nint set, nint device, in Guid kind, int index, ref SP_DEVICE_INTERFACE_DATA found);

    [LibraryImport(Setup)]
    public static partial int SetupDiGetDeviceInterfaceDetailW(nint set, in SP_DEVICE_INTERFACE_DATA found, void* detail, int size, nint needed, nint device);

    [LibraryImport(Setup)]
    public static partial int SetupDiDestroyDeviceInfoList(nint set);
}
