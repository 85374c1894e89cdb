using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Native;

/// <summary>Opening, identifying and asking files and devices.</summary>
internal static unsafe class Handles
{
    public const uint ShareReadWrite = FILE_SHARE_READ | FILE_SHARE_WRITE, ShareAll = ShareReadWrite | FILE_SHARE_DELETE;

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
    public static string? FileId(SafeFileHandle file)
    {
        int known = GetFileInformationByHandle(file, out BY_HANDLE_FILE_INFORMATION about);
        return known == 0 ? null : $"{about.dwVolumeSerialNumber:x8}-{about.nFileIndexHigh:x8}{about.nFileIndexLow:x8}";
    }

    /// <summary>Such as <c>\Device\CdRom0</c>. This can block for good on a handle that is in use.</summary>
    public static string? ObjectName(SafeFileHandle handle)
    {
        const int Size = 4096;
        byte* buffer = stackalloc byte[Size];
        NtStatus status = NtQueryObject(handle, ObjectNameInformation, buffer, Size, out _);
        return status == NtStatus.Success ? ((UNICODE_STRING*)buffer)->Text.ToString() : null;
    }

    /// <summary>False for a pipe or a console, the usual causes of a look-up that never ends. A device's handle can have any other type.</summary>
    public static bool MayBeStorage(SafeFileHandle handle) => GetFileType(handle) is not (FILE_TYPE_PIPE or FILE_TYPE_CHAR);

    /// <summary>Our own duplicate of a process's handle, or null.</summary>
    public static SafeFileHandle? Copy(nint process, nint handle)
    {
        int copied = DuplicateHandle(process, handle, CurrentProcess, out nint copy, 0, 0, DUPLICATE_SAME_ACCESS);
        return copied == 0 ? null : new SafeFileHandle(copy, ownsHandle: true);
    }

    /// <summary>A duplicate of one of our own handles.</summary>
    public static SafeFileHandle Duplicate(nint handle) => Copy(CurrentProcess, handle) ?? throw Errors.Failure("cannot pass the lock on");

    /// <summary>The index of the first handle that is signalled, or -1 when the time is up. Null waits for good.</summary>
    public static int WaitAny(IReadOnlyList<SafeFileHandle> handles, TimeSpan? timeout)
    {
        if (handles.Count == 0)
        {
            Thread.Sleep(timeout ?? Timeout.InfiniteTimeSpan);
            return -1;
        }

        fixed (nint* numbers = handles.Select(handle => handle.DangerousGetHandle()).ToArray())
        {
            uint index = WaitForMultipleObjects(handles.Count, numbers, 0, timeout is { } time ? (uint)Math.Ceiling(time.TotalMilliseconds) : INFINITE);
            GC.KeepAlive(handles);
            return index < handles.Count ? (int)index : -1;
        }
    }

    public static bool IsSignalled(SafeFileHandle handle) => WaitAny([handle], TimeSpan.Zero) == 0;

    /// <summary>Sends a control request, and waits for as long as it takes.</summary>
    public static IoResult Control(SafeFileHandle device, uint code, ReadOnlySpan<byte> input, Span<byte> output)
    {
        IO_STATUS_BLOCK result = default;
        fixed (byte* request = input, answer = output)
        {
            NtStatus status = NtDeviceIoControlFile(device, 0, 0, 0, &result, code, request, input.Length, answer, output.Length);
            return new(status, (int)result.Information);
        }
    }

    /// <summary>A full path in the spelling that has no limit of 260 characters.</summary>
    public static string Unlimited(string fullPath) => fullPath switch
    {
        { Length: < MAX_PATH } or ['\\', '\\', '?' or '.', '\\', ..] => fullPath,
        ['\\', '\\', .. var share] => $@"\\?\UNC\{share}",
        _ => $@"\\?\{fullPath}",
    };
}
