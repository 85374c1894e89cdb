using System.Runtime.InteropServices;

namespace DiscLock.Protocol;

/// <summary>Windows' own table of statuses, for those that a real driver returns and the rules do not name.</summary>
internal static partial class SystemErrors
{
    private const int ERROR_MR_MID_NOT_FOUND = 317;

    public static int Win32ErrorOf(NtStatus status) => OperatingSystem.IsWindows() ? RtlNtStatusToDosError(status) : ERROR_MR_MID_NOT_FOUND;

    [LibraryImport("ntdll.dll")]
    private static partial int RtlNtStatusToDosError(NtStatus status);
}
