using System.Runtime.InteropServices;

namespace DiscLock.Windows.Native;

// Finding devices, and hearing from them.
internal static unsafe partial class Win32
{
    public const uint DIGCF_PRESENT = 2, DIGCF_DEVICEINTERFACE = 0x10;
    public const int CM_NOTIFY_FILTER_TYPE_DEVICEHANDLE = 1;
    public const int CM_NOTIFY_ACTION_DEVICEQUERYREMOVE = 2, CM_NOTIFY_ACTION_DEVICEQUERYREMOVEFAILED = 3, CM_NOTIFY_ACTION_DEVICEREMOVEPENDING = 4;
    public const int CM_NOTIFY_ACTION_DEVICEREMOVECOMPLETE = 5, CM_NOTIFY_ACTION_DEVICECUSTOMEVENT = 6;

    private const string Setup = "setupapi.dll", Configuration = "cfgmgr32.dll";

    public static readonly Guid GUID_DEVINTERFACE_CDROM = new("53f56308-b6bf-11d0-94f2-00a0c91efb8b");
    public static readonly Guid GUID_IO_CDROM_EXCLUSIVE_LOCK = new("bc56c139-7a10-47ee-a294-4c6a38f0149a");
    public static readonly Guid GUID_IO_CDROM_EXCLUSIVE_UNLOCK = new("a3b6d27d-5e35-4885-81e5-ee18c00ed779");
    public static readonly Guid GUID_IO_MEDIA_ARRIVAL = new("d07433c0-a98e-11d2-917a-00a0c9068ff3");
    public static readonly Guid GUID_IO_MEDIA_REMOVAL = new("d07433c1-a98e-11d2-917a-00a0c9068ff3");

    [LibraryImport(Setup, SetLastError = true)]
    public static partial nint SetupDiGetClassDevsW(in Guid kind, nint enumerator, nint window, uint flags);

    [LibraryImport(Setup)]
    public static partial int SetupDiEnumDeviceInterfaces(nint set, nint device, in Guid kind, int index, ref SP_DEVICE_INTERFACE_DATA found);

    [LibraryImport(Setup)]
    public static partial int SetupDiGetDeviceInterfaceDetailW(nint set, in SP_DEVICE_INTERFACE_DATA found, void* detail, int size, nint needed, nint device);

    [LibraryImport(Setup)]
    public static partial int SetupDiDestroyDeviceInfoList(nint set);

    [LibraryImport(Configuration)]
    public static partial int CM_Register_Notification(CM_NOTIFY_FILTER* filter, nint context, delegate* unmanaged<nint, nint, int, byte*, int, int> callback, out nint registration);

    [LibraryImport(Configuration)]
    public static partial int CM_Unregister_Notification(nint registration);
}
