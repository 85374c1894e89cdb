using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Native;

/// <summary>Opening and identifying files and devices.</summary>
internal static unsafe class Handles
{
    public const uint ShareAll = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;

    private const int ObjectNameInformation = 1;

    /// <summary>Null on failure. No "insert a disc" dialog appears for an empty drive.</summary>
    public static SafeFileHandle? Open(string path, uint access, uint share, out int error)
    {
        _ = SetThreadErrorMode(SEM_FAILCRITICALERRORS, out uint before);
        SafeFileHandle file = CreateFileW(path, access, share, 0, OPEN_EXISTING, 0, 0);
        error = Errors.Last;
        _ = SetThreadErrorMode(before, out _);
        return file.IsInvalid ? null : file;
    }

    /// <summary>The same for every name of one file, or null for what is no file.</summary>
    public static string? FileId(SafeFileHandle file) =>
        GetFileInformationByHandle(file, out BY_HANDLE_FILE_INFORMATION about) == 0
            ? null
            : $"{about.dwVolumeSerialNumber:x8}-{about.nFileIndexHigh:x8}{about.nFileIndexLow:x8}";

    /// <summary>Such as <c>\Device\CdRom0</c>. This can block for good on a handle that is in use.</summary>
    public static string? ObjectName(SafeFileHandle handle)
    {
        const int Size = 4096;
        byte* buffer = stackalloc byte[Size];
        return NtQueryObject(handle, ObjectNameInformation, buffer, Size, out _) == NtStatus.Success ? ((UNICODE_STRING*)buffer)->Text.ToString() : null;
    }

    public static SafeFileHandle? Copy(nint process, nint handle) =>
        DuplicateHandle(process, handle, CurrentProcess, out SafeFileHandle copy, 0, 0, DUPLICATE_SAME_ACCESS) == 0 ? null : copy;
}
