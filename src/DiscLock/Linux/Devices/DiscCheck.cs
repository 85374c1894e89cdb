using DiscLock.Backend;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Records;
using DiscLock.Scsi;

namespace DiscLock.Linux.Devices;

/// <summary>Tells whether a drive has a disc and is ready to read it, and how to wait until then. It never moves the tray.</summary>
internal sealed class DiscCheck(DeviceDrive drive)
{
    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(30), SpinUpPoll = TimeSpan.FromMilliseconds(250), EmptyPoll = TimeSpan.FromSeconds(1);

    private bool wasEmpty;

    /// <summary>Repeats the last refusal while the drive stays empty, so that waiting claims nothing.</summary>
    public Refusal? StillRefused()
    {
        if (!drive.Device.IsOptical)
        {
            return CheckSize();
        }

        using SafeFileHandle? file = wasEmpty ? drive.TryOpen(writable: false, 0, out _) : null;
        return file is null ? null : Check(file);
    }

    public Refusal? Check(SafeFileHandle file)
    {
        if (!drive.Device.IsOptical)
        {
            return CheckSize();
        }

        string before = drive.Device.DiscGeneration;
        ScsiResult result = drive.TargetOf(file).Send([Mmc.TestUnitReady, 0, 0, 0, 0, 0], ScsiDirection.None, [], Timeout);
        wasEmpty = !result.IsGood;
        if (result.IsGood)
        {
            return null;
        }

        if (result.SenseKey == Mmc.UnitAttention)
        {
            // This is only the news of a change, and the next answer will be about the disc.
            return Refusal.NotReady(drive.Path, Errno.ENOMEDIUM) with { Grace = Pace.Settling, Poll = SpinUpPoll };
        }

        return result.Asc == Mmc.MediumNotPresent ? NoDisc(before) : Refusal.NotReady(drive.Path, Errno.ENOMEDIUM) with { Poll = SpinUpPoll };
    }

    private Refusal? CheckSize()
    {
        string before = drive.Device.DiscGeneration;
        return drive.Device.HasCapacity ? null : NoDisc(before);
    }

    private Refusal NoDisc(string generation) => Refusal.NoDisc(drive.Path, Errno.ENOMEDIUM) with
    {
        // A drive does not announce a disc: either the kernel asks it at intervals, or we must. A rootless container hears nothing of the kernel's asking.
        Poll = (drive.Device.IsOptical && !drive.Device.IsPolled) || UserNamespace.IsNested ? EmptyPoll : null,
        WakeOnChange = wakeup => Uevents.WakeOnChange((PollWakeup)wakeup, () => drive.Device.DiscGeneration != generation || !drive.IsPresent, drive.Device.Id),
    };
}
