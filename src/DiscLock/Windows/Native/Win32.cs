using System.Runtime.InteropServices;

namespace DiscLock.Windows.Native;

/// <summary>The Windows API, in its headers' spelling. tests/windows checks every constant here against Microsoft's headers.</summary>
internal static unsafe partial class Win32
{
    public const uint GENERIC_READ = 0x80000000, GENERIC_WRITE = 0x40000000, SYNCHRONIZE = 0x100000;
    public const uint FILE_READ_DATA = 1, FILE_WRITE_DATA = 2, FILE_READ_ATTRIBUTES = 0x80;
    public const uint FILE_SHARE_READ = 1, FILE_SHARE_WRITE = 2, FILE_SHARE_DELETE = 4, OPEN_EXISTING = 3;
    public const uint FILE_TYPE_DISK = 1, FILE_TYPE_CHAR = 2, FILE_TYPE_PIPE = 3, FILE_DEVICE_CD_ROM = 2, FILE_DEVICE_DVD = 0x33, FILE_DEVICE_IS_MOUNTED = 0x20, SEM_FAILCRITICALERRORS = 1;
    public const uint CREATE_EVENT_MANUAL_RESET = 1, EVENT_MODIFY_STATE = 2, CREATE_WAITABLE_TIMER_MANUAL_RESET = 1, TIMER_MODIFY_STATE = 2;
    public const uint INFINITE = 0xFFFFFFFF, MAXIMUM_WAIT_OBJECTS = 64;

    public const uint FSCTL_LOCK_VOLUME = 0x90018, FSCTL_DISMOUNT_VOLUME = 0x90020;
    public const uint IOCTL_SCSI_PASS_THROUGH = 0x4D004, IOCTL_STORAGE_CHECK_VERIFY2 = 0x2D0800, IOCTL_STORAGE_QUERY_PROPERTY = 0x2D1400;
    public const uint IOCTL_STORAGE_GET_DEVICE_NUMBER = 0x2D1080, IOCTL_STORAGE_MCN_CONTROL = 0x2D0944;
    public const byte SCSI_IOCTL_DATA_OUT = 0, SCSI_IOCTL_DATA_IN = 1, SCSI_IOCTL_DATA_UNSPECIFIED = 2;

    public const int ERROR_INVALID_FUNCTION = 1, ERROR_FILE_NOT_FOUND = 2, ERROR_PATH_NOT_FOUND = 3, ERROR_ACCESS_DENIED = 5, ERROR_INVALID_DRIVE = 15;
    public const int ERROR_NOT_READY = 21, ERROR_BAD_COMMAND = 22, ERROR_SHARING_VIOLATION = 32, ERROR_NOT_SUPPORTED = 50, ERROR_DEV_NOT_EXIST = 55;
    public const int ERROR_INSUFFICIENT_BUFFER = 122, ERROR_INVALID_NAME = 123, ERROR_ALREADY_EXISTS = 183, ERROR_NO_SUCH_DEVICE = 433, ERROR_DEVICE_NOT_CONNECTED = 1167;
    public const int ERROR_SEM_TIMEOUT = 121, MAX_PATH = 260;
    public const uint STATUS_IO_TIMEOUT = 0xC00000B5, STATUS_MORE_ENTRIES = 0x105, STATUS_NOT_IMPLEMENTED = 0xC0000002, STATUS_VERIFY_REQUIRED = 0x80000016;

    private const string Kernel = "kernel32.dll", Nt = "ntdll.dll";

    [LibraryImport(Kernel, SetLastError = true, StringMarshalling = StringMarshalling.Utf16)]
    public static partial SafeFileHandle CreateFileW(string path, uint access, uint share, nint security, uint disposition, uint flags, nint template);

    [LibraryImport(Kernel, SetLastError = true)]
    public static partial SafeFileHandle ReOpenFile(SafeFileHandle file, uint access, uint share, uint flags);

    [LibraryImport(Kernel, SetLastError = true)]
    public static partial int DeviceIoControl(SafeFileHandle file, uint code, void* input, int inputSize, void* output, int outputSize, out int returned, nint overlapped);

    [LibraryImport(Kernel, SetLastError = true)]
    public static partial int GetFileInformationByHandle(SafeFileHandle file, out BY_HANDLE_FILE_INFORMATION information);

    [LibraryImport(Kernel)]
    public static partial int CancelIoEx(SafeFileHandle file, nint overlapped);

    [LibraryImport(Kernel)]
    public static partial uint GetFileType(SafeFileHandle file);

    [LibraryImport(Kernel, SetLastError = true, StringMarshalling = StringMarshalling.Utf16)]
    public static partial int QueryDosDeviceW(string? name, char* target, int size);

    [LibraryImport(Kernel)]
    public static partial int SetThreadErrorMode(uint mode, out uint before);

    [LibraryImport(Kernel, SetLastError = true, StringMarshalling = StringMarshalling.Utf16)]
    public static partial SafeFileHandle CreateEventExW(void* security, string? name, uint flags, uint access);

    [LibraryImport(Kernel, SetLastError = true, StringMarshalling = StringMarshalling.Utf16)]
    public static partial SafeFileHandle OpenEventW(uint access, int inherit, string name);

    [LibraryImport(Kernel)]
    public static partial int SetEvent(SafeFileHandle signal);

    [LibraryImport(Kernel)]
    public static partial int ResetEvent(SafeFileHandle signal);

    [LibraryImport(Kernel, StringMarshalling = StringMarshalling.Utf16)]
    public static partial SafeFileHandle CreateWaitableTimerExW(void* security, string name, uint flags, uint access);

    [LibraryImport(Kernel, StringMarshalling = StringMarshalling.Utf16)]
    public static partial SafeFileHandle OpenWaitableTimerW(uint access, int inherit, string name);

    [LibraryImport(Kernel)]
    public static partial int SetWaitableTimer(SafeFileHandle timer, in long due, int period, nint routine, nint argument, int resume);

    [LibraryImport(Kernel)]
    public static partial uint WaitForMultipleObjects(int count, nint* handles, int all, uint milliseconds);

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
}
