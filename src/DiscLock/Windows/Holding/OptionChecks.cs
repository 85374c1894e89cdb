using DiscLock.Backend;
using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Holding;

/// <summary>The options that mean the same for a drive and an image.</summary>
internal static class OptionChecks
{
    public static Refusal? RefuseUnsupported(LockOptions options) => options switch
    {
        { Enforce: true } => new(DriveLockReason.Unsupported, "enforce is for Linux; on Windows the driver's lock (hold, or run --pass-handle) denies all other I/O"),
        { Rescan: true } => new(DriveLockReason.Unsupported, "rescan is for Linux; on Windows a disc that has changed is announced without it"),
        { Advisory: true, PassHandle: true } => new(DriveLockReason.Unsupported, "an advisory lock has no locking handle to pass"),
        _ => null,
    };

    /// <summary>For <see cref="LockOptions.Idle"/>. Someone's status has the drive open for a moment.</summary>
    public static Refusal? RefuseIfOpen(string path, List<DriveOpener> openers) =>
        openers.Count == 0 ? null : Refusal.Open(path, openers, ERROR_SHARING_VIOLATION) with { Poll = 5 * Errors.Poll, Grace = Errors.Poll };
}
