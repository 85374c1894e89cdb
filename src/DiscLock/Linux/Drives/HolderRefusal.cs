using DiscLock.Backend;
using DiscLock.Linux.Native;
using DiscLock.Linux.Records;

namespace DiscLock.Linux.Drives;

/// <summary>The refusal that a DiscLock holder causes.</summary>
internal static class HolderRefusal
{
    public static Refusal For(ILinuxDrive drive, PublishedRecord holder)
    {
        // Where run was killed, its keeper lets go a moment after the command ends.
        bool mayBeEnding = holder.IsUnseen || (holder.Record.Joinable && holder.Maker.FindPid() is null);
        return new(DriveLockReason.Busy, $"{drive.Path} is locked", Errno.EBUSY)
        {
            Grace = mayBeEnding ? Pace.Settling : TimeSpan.Zero,
            Diagnose = () => Diagnose(drive, holder),
            WakeOnChange = wakeup =>
            {
                holder.WakeOnRelease((PollWakeup)wakeup);
                drive.WakeOnRemoval((PollWakeup)wakeup);
            },
        };
    }

    private static Refusal Diagnose(ILinuxDrive drive, PublishedRecord holder)
    {
        var users = new DriveUsers(drive);
        bool isOutermost = holder.IsUnseen || users.Owner?.Since == holder.Record.Time;
        return isOutermost ? Refusal.Locked(drive.Path, users.Owner, users.Openers, Errno.EBUSY) : Refusal.Locked(drive.Path, holder.ToOwner(), [], Errno.EBUSY);
    }
}
