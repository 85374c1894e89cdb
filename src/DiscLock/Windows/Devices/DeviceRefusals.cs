using DiscLock.Backend;
using DiscLock.Windows.Native;
using DiscLock.Windows.Storage;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Devices;

/// <summary>Tells apart the ways in which Windows refuses a drive.</summary>
internal sealed class DeviceRefusals(CdRom drive)
{
    /// <summary>Each of these looks asks the driver, so they are fewer than for a turn.</summary>
    public static readonly TimeSpan Poll = 2.5 * Errors.Poll;

    /// <summary>Null when the driver says that nobody has locked it.</summary>
    public Refusal? For(DriverLockState state) => state switch
    {
        { Holder: { } holder } => Refusal.Locked(drive.Path, holder, nativeCode: ERROR_ACCESS_DENIED) with { Poll = Poll },
        { Error: not 0 } => ForError(state.Error),
        _ => null,
    };

    /// <summary>Why a query failed.</summary>
    public string Reason(DriverLockState state) =>
        state is { Holder: not null, Error: ERROR_ACCESS_DENIED } ? $"{drive.Path} could not be opened to ask for it" : ForError(state.Error).Message;

    /// <summary>For a drive that cannot even be opened for reading. No wait is known to mend that.</summary>
    public Refusal ForClosedDrive() => new(
        DriveLockReason.Denied,
        $"not allowed to open {drive.Path} at all; a policy for removable storage may forbid it, so ask an administrator",
        ERROR_ACCESS_DENIED);

    /// <summary>For a failed open or request, on a drive that nobody has locked.</summary>
    public Refusal ForError(int error)
    {
        if (!drive.IsPresent)
        {
            return Refusal.Unplugged(drive.Path, error);
        }

        return error switch
        {
            ERROR_SEM_TIMEOUT => Busy($"{drive.Path} does not answer: it is busy with a long command, such as blanking a disc", error),
            ERROR_SHARING_VIOLATION => Busy($"{drive.Path} is open in a program that does not share it (sharing violation)", error),
            ERROR_ACCESS_DENIED => new(DriveLockReason.Denied, $"not allowed to open {drive.Path} for writing, which the driver's lock needs; try as an administrator", error),
            ERROR_NOT_SUPPORTED or ERROR_INVALID_FUNCTION => new(DriveLockReason.Unsupported, $"the driver of {drive.Path} does not support exclusive access", error),
            _ => Errors.ToRefusal(error, $"the driver of {drive.Path} refused the request"),
        };
    }

    /// <summary>For a denied lock that nobody holds. Someone may have held it a moment ago.</summary>
    public Refusal ForDeniedLock() =>
        new(DriveLockReason.Denied, $"not allowed to lock {drive.Path}, though nobody holds it; try as an administrator", ERROR_ACCESS_DENIED) { Grace = 3 * Errors.Poll };

    public Refusal ForLockedVolume() => Busy($"another program has locked the volume in {drive.Path}", ERROR_ACCESS_DENIED);

    public Refusal ForMount(DriveMount mount, bool triedToUnmount)
    {
        Refusal mounted = Refusal.Mounted(drive.Path, [mount], ERROR_BAD_COMMAND);

        // Explorer and virus scanners open files briefly.
        return !triedToUnmount ? mounted : mounted with { Message = $"cannot unmount {drive.Path}: it is in use", Grace = 20 * Errors.Poll, Poll = Poll };
    }

    private static Refusal Busy(string message, int error) => new(DriveLockReason.Busy, message, error) { Poll = Poll };
}
