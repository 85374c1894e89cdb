using System.Runtime.InteropServices;
using DiscLock.Backend;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Native;

/// <summary>The one table that says what a Win32 error means to a caller.</summary>
internal static class Errors
{
    /// <summary>How often a waiter looks. Windows gives no notice that a handle has closed.</summary>
    public static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(100);

    public static int Last => Marshal.GetLastPInvokeError();

    public static string Text(int error) => Marshal.GetPInvokeErrorMessage(error).TrimEnd('.', ' ', '\r', '\n');

    public static Refusal ToRefusal(int error, string what) => new(
        error switch
        {
            ERROR_FILE_NOT_FOUND or ERROR_PATH_NOT_FOUND or ERROR_INVALID_DRIVE or ERROR_INVALID_NAME
                or ERROR_DEV_NOT_EXIST or ERROR_NO_SUCH_DEVICE or ERROR_DEVICE_NOT_CONNECTED => DriveLockReason.Absent,
            ERROR_ACCESS_DENIED => DriveLockReason.Denied,
            ERROR_SHARING_VIOLATION => DriveLockReason.Busy,
            ERROR_INVALID_FUNCTION or ERROR_NOT_SUPPORTED => DriveLockReason.Unsupported,
            ERROR_NOT_READY => DriveLockReason.NoDisc,
            _ => DriveLockReason.IoError,
        },
        $"{what}: {Text(error)}",
        error);

    /// <summary>The exception for the call that has just failed.</summary>
    public static DriveLockException Failure(string what) => ToRefusal(Last, what).ToException();
}
