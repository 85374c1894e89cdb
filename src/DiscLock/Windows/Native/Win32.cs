using System.Runtime.InteropServices;

namespace DiscLock.Windows.Native;

/// <summary>The Windows API, in its headers' spelling. tests/windows checks every constant here against Microsoft's headers.</summary>
internal static unsafe partial class Win32
{
    public const uint GENERIC_READ = 0x80000000, GENERIC_WRITE = 0x40000000, SYNCHRONIZE = 0x100000;
    public const uint FILE_READ_DATA = 1, FILE_WRITE_DATA = 2, FILE_READ_ATTRIBUTES = 0x80;
    public const uint FILE_SHARE_READ = 1, FILE_SHARE_WRITE = 2, FILE_SHARE_DELETE = 4, OPEN_EXISTING = 3;
    public const uint FILE_TYPE_DISK = 1, FILE_DEVICE_IS_MOUNTED = 0x20, SEM_FAILCRITICALERRORS = 1;
    public const uint PROCESS_DUP_HANDLE = 0x40, PROCESS_QUERY_LIMITED_INFORMATION = 0x1000, DUPLICATE_SAME_ACCESS = 2, HANDLE_FLAG_INHERIT = 1;

    public const uint FSCTL_LOCK_VOLUME = 0x90018, FSCTL_UNLOCK_VOLUME = 0x9001C, FSCTL_DISMOUNT_VOLUME = 0x90020;
    public const uint IOCTL_SCSI_PASS_THROUGH = 0x4D004, IOCTL_STORAGE_CHECK_VERIFY2 = 0x2D0800, IOCTL_STORAGE_QUERY_PROPERTY = 0x2D1400;
    public const byte SCSI_IOCTL_DATA_OUT = 0, SCSI_IOCTL_DATA_IN = 1, SCSI_IOCTL_DATA_UNSPECIFIED = 2;

    public const int ERROR_INVALID_FUNCTION = 1, ERROR_FILE_NOT_FOUND = 2, ERROR_PATH_NOT_FOUND = 3, ERROR_ACCESS_DENIED = 5, ERROR_INVALID_DRIVE = 15;
    public const int ERROR_NOT_READY = 21, ERROR_BAD_COMMAND = 22, ERROR_SHARING_VIOLATION = 32, ERROR_NOT_SUPPORTED = 50, ERROR_DEV_NOT_EXIST = 55;
    public const int ERROR_INSUFFICIENT_BUFFER = 122, ERROR_INVALID_NAME = 123, ERROR_ALREADY_EXISTS = 183, ERROR_NO_SUCH_DEVICE = 433, ERROR_DEVICE_NOT_CONNECTED = 1167;
    public const uint STATUS_MORE_ENTRIES = 0x105, STATUS_NOT_IMPLEMENTED = 0xC0000002, STATUS_VERIFY_REQUIRED = 0x80000016;

    public const int CM_NOTIFY_FILTER_TYPE_DEVICEHANDLE = 1, CM_NOTIFY_ACTION_DEVICECUSTOMEVENT = 6;

    public const nint CurrentProcess = -1;

    private const string Kernel = "kernel32.dll", Nt = "ntdll.dll", Configuration = "cfgmgr32.dll";

    public static readonly Guid GUID_IO_CDROM_EXCLUSIVE_LOCK = new("bc56c139-7a10-47ee-a294-4c6a38f0149a");
    public static readonly Guid GUID_IO_CDROM_EXCLUSIVE_UNLOCK = new("a3b6d27d-5e35-4885-81e5-ee18c00ed779");
    public static readonly Guid GUID_IO_MEDIA_ARRIVAL = new("d07433c0-a98e-11d2-917a-00a0c9068ff3");
    public static readonly Guid GUID_IO_MEDIA_REMOVAL = new("d07433c1-a98e-11d2-917a-00a0c9068ff3");

    [LibraryImport(Kernel, SetLastError = true, StringMarshalling = StringMarshalling.Utf16)]
    public static partial SafeFileHandle CreateFileW(string path, uint access, uint share, nint security, uint disposition, uint flags, nint template);

    [LibraryImport(Kernel, SetLastError = true)]
    public static partial SafeFileHandle ReOpenFile(SafeFileHandle file, uint access, uint share, uint flags);

    [LibraryImport(Kernel, SetLastError = true)]
    public static partial int DeviceIoControl(SafeFileHandle file, uint code, void* input, int inputSize, void* output, int outputSize, out int returned, nint overlapped);

    [LibraryImport(Kernel, SetLastError = true)]
    public static partial int GetFileInformationByHandle(SafeFileHandle file, out BY_HANDLE_FILE_INFORMATION information);

    [LibraryImport(Kernel)]
    public static partial int GetVolumeInformationByHandleW(SafeFileHandle file, char* label, int labelSize, uint* serial, uint* maxName, uint* flags, char* fileSystem, int fileSystemSize);

    [LibraryImport(Kernel)]
    public static partial uint GetFileType(SafeFileHandle file);

    [LibraryImport(Kernel, SetLastError = true, StringMarshalling = StringMarshalling.Utf16)]
    public static partial int QueryDosDeviceW(string? name, char* target, int size);

    [LibraryImport(Kernel)]
    public static partial int SetThreadErrorMode(uint mode, out uint before);

    [LibraryImport(Kernel, SetLastError = true, StringMarshalling = StringMarshalling.Utf16)]
    public static partial SafeFileHandle CreateEventExW(void* security, string name, uint flags, uint access);

    [LibraryImport(Kernel, SetLastError = true, StringMarshalling = StringMarshalling.Utf16)]
    public static partial SafeFileHandle OpenEventW(uint access, int inherit, string name);

    [LibraryImport(Kernel, SetLastError = true)]
    public static partial SafeProcessHandle OpenProcess(uint access, int inherit, int pid);

    [LibraryImport(Kernel)]
    public static partial int GetProcessTimes(SafeProcessHandle process, out long created, out long exited, out long kernel, out long user);

    [LibraryImport(Kernel)]
    public static partial int GetExitCodeProcess(SafeProcessHandle process, out uint code);

    [LibraryImport(Kernel)]
    public static partial int QueryFullProcessImageNameW(SafeProcessHandle process, uint flags, char* name, ref int size);

    [LibraryImport(Kernel)]
    public static partial int DuplicateHandle(nint fromProcess, nint handle, nint toProcess, out SafeFileHandle copy, uint access, int inherit, uint options);

    [LibraryImport(Kernel, SetLastError = true)]
    public static partial int SetHandleInformation(SafeFileHandle handle, uint mask, uint flags);

    // DeviceIoControl would give only the Win32 error, and several statuses share one.
    [LibraryImport(Nt)]
    public static partial NtStatus NtDeviceIoControlFile(
        SafeFileHandle file, nint done, nint apc, nint context, IO_STATUS_BLOCK* result, uint code, void* input, int inputSize, void* output, int outputSize);

    [LibraryImport(Nt)]
    public static partial NtStatus NtQueryVolumeInformationFile(SafeFileHandle file, IO_STATUS_BLOCK* result, void* information, int size, int kind);

    [LibraryImport(Nt)]
    public static partial NtStatus NtQuerySystemInformation(int kind, void* information, int size, out int needed);

    [LibraryImport(Nt)]
    public static partial NtStatus NtQueryObject(SafeFileHandle handle, int kind, void* information, int size, out int needed);

    [LibraryImport(Nt)]
    public static partial NtStatus NtOpenDirectoryObject(out SafeFileHandle directory, uint access, OBJECT_ATTRIBUTES* attributes);

    [LibraryImport(Nt)]
    public static partial NtStatus NtQueryDirectoryObject(SafeFileHandle directory, void* entries, int size, byte single, byte restart, ref uint context, out int needed);

    [LibraryImport(Configuration)]
    public static partial int CM_Register_Notification(CM_NOTIFY_FILTER* filter, nint context, delegate* unmanaged<nint, nint, int, byte*, int, int> callback, out nint registration);

    [LibraryImport(Configuration)]
    public static partial int CM_Unregister_Notification(nint registration);
}
