using DiscLock.Backend;
using DiscLock.Text;
using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Devices;

/// <summary>Tells apart the ways in which Windows refuses a drive.</summary>
internal readonly struct DeviceRefusals(DeviceHandle drive)
{
    // Each look opens the drive, so they are fewer than for a turn.
    private static readonly TimeSpan Poll = 5 * Errors.Poll;

    public DriveMount Mount => new($@"{drive.Path}\");

    public Refusal ForOpen(int error)
    {
        DeviceHandle self = drive;
        string unshared = $"{drive.Path} is open in a program that does not share it (sharing violation)";
        return error switch
        {
            ERROR_SHARING_VIOLATION => new(DriveLockReason.Busy, unshared, error)
            {
                Poll = Poll,
                Diagnose = () => new(DriveLockReason.Busy, OpenHandles.Of(self) is [_, ..] openers ? $"{unshared}: {Wording.Processes(openers)}" : unshared, error),
            },

            // Someone's volume lock denies opens too, and a DiscLock user's lasts only a moment.
            ERROR_ACCESS_DENIED => new(DriveLockReason.Denied, $"not allowed to open {drive.Path} for reading and writing, or a program has locked its volume; try as an administrator", error)
            {
                Grace = 3 * Errors.Poll,
            },
            _ when !drive.Drive.IsPresent => Refusal.Unplugged(drive.Path, error),
            _ => Errors.ToRefusal(error, $"cannot open {drive.Path}"),
        };
    }

    /// <summary>Null when the driver says that nobody has locked it.</summary>
    public Refusal? ForHolder(OpenDevice device)
    {
        DeviceHandle self = drive;
        return device.Query(out string? name) is { IsSuccess: false } failure ? ForRequest(failure)
            : name is null ? null
            : Refusal.Locked(drive.Path, new LockOwner(name), nativeCode: ERROR_ACCESS_DENIED) with
            {
                Poll = Poll,
                Diagnose = () => Refusal.Locked(self.Path, new LockOwner(name), OpenHandles.Of(self), ERROR_ACCESS_DENIED),
            };
    }

    public Refusal ForRequest(IoResult failure) => Errors.ToRefusal(failure.Win32Error, $"the driver of {drive.Path} refused the request") switch
    {
        { Reason: DriveLockReason.Unsupported } refusal => refusal with { Message = $"the driver of {drive.Path} does not support exclusive access" },
        { Reason: DriveLockReason.Denied } refusal => refusal with { Message = $"not allowed to lock {drive.Path}, though nobody holds it; try as an administrator" },
        var refusal => refusal,
    };

    // Someone's query mounts an unmounted disc for a moment, and Explorer opens files briefly.
    public Refusal ForMount(bool inUse)
    {
        DeviceHandle self = drive;
        Refusal mounted = Refusal.Mounted(drive.Path, [Mount], ERROR_BAD_COMMAND);
        return mounted with
        {
            Grace = (inUse ? 20 : 3) * Errors.Poll,
            Poll = Poll,
            Diagnose = !inUse ? null : () => mounted with
            {
                Message = $"cannot unmount {self.Path}: it is in use{(OpenHandles.Of(self) is [_, ..] users ? $" by {Wording.Processes(users)}" : "")}",
            },
        };
    }
}
