using System.Diagnostics;
using DiscLock.Backend;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Scsi;
using DiscLock.Threading;

namespace DiscLock.Linux.Devices;

/// <summary>Counts a device's changes of disc as the kernel does: by its <c>diskseq</c>, and before Linux 5.15 by its announcements.</summary>
internal sealed class DiscSensor : IDiscSensor
{
    // A drive tells the kernel of one event at each open, and can have several queued.
    private const int MostOpens = 5;

    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(30), Poll = TimeSpan.FromMilliseconds(500), StallPoll = TimeSpan.FromMilliseconds(5);

    private readonly Uevents uevents = new();
    private DeviceDrive drive;
    private string? sequence;
    private long count;
    private bool wasRemoved, mayHaveLostEvents, wasFoundEmpty, udevHasLooked;

    public DiscSensor(DeviceDrive drive)
    {
        this.drive = drive;
        sequence = ReadSequence();
    }

    public bool MustAsk => !IsAnnounced || MayHideDisc || (mayHaveLostEvents && sequence is null);

    private SysfsDevice Device => drive.Device;

    /// <summary>udev's look at an empty drive can take the news of a disc that goes in just then, which the kernel then never hears.</summary>
    private bool MayHideDisc => wasFoundEmpty && udevHasLooked;

    /// <summary>A rootless container hears no announcements, but can read the sequence.</summary>
    private bool IsAnnounced => (!Device.IsOptical || Device.IsPolled) && (sequence is not null || !UserNamespace.IsNested);

    public long CountChanges()
    {
        foreach (Uevent uevent in uevents.Drain(out mayHaveLostEvents))
        {
            bool isOurs = uevent.Id == Device.Id && !uevent.FromUdev;
            udevHasLooked |= uevent.Id == Device.Id && uevent.FromUdev;
            wasRemoved |= isOurs && uevent.Action == "remove";
            count += isOurs && uevent.IsMediaChange ? 1 : 0;
        }

        if (wasRemoved || !drive.IsPresent)
        {
            throw Refusal.Unplugged(drive.Path, Errno.ENODEV).ToException();
        }

        DeviceDrive current = (DeviceDrive)drive.Current();
        bool hasGainedDriver = current != drive;
        drive = current;
        string? before = sequence;
        sequence = ReadSequence();
        count += sequence != before && !hasGainedDriver ? 1 : 0;
        return count;
    }

    public bool IsStalled()
    {
        string? completed = Device.Attribute("device/iodone_cnt");
        long start = Stopwatch.GetTimestamp();
        while (Device.Attribute("device/device_busy") is not (null or "0") && Device.Attribute("device/iodone_cnt") == completed)
        {
            if (Stopwatch.GetElapsedTime(start) > Poll)
            {
                return true;
            }

            Thread.Sleep(StallPoll);
        }

        return false;
    }

    public bool Ask()
    {
        if (!Device.IsOptical)
        {
            CountChanges();
            return Device.HasCapacity;
        }

        // An open makes the kernel ask the drive. It also takes the last change off the kernel's books: until then, no other is announced.
        for (int opens = 1; ; opens++)
        {
            long before = CountChanges();
            udevHasLooked = false;
            bool hasDisc = OpenAndTest();
            wasFoundEmpty = !hasDisc;
            if (CountChanges() == before || opens == MostOpens)
            {
                return hasDisc;
            }
        }
    }

    public void WakeOnChange(Wakeup wakeup)
    {
        uevents.WakeOnArrival(wakeup);
        wakeup.Within(IsAnnounced && !UserNamespace.IsNested && !MayHideDisc ? TimeSpan.MaxValue : Poll);
    }

    public void Dispose() => uevents.Dispose();

    // A loop device's size tells that it has been attached. A drive's lags behind its disc, and grows with a burn.
    private string? ReadSequence() => Device.IsOptical ? Device.Attribute("diskseq") : Device.DiscGeneration;

    /// <summary>A drive that cannot be asked may have a disc. The attempt to lock it will say what is wrong.</summary>
    private bool OpenAndTest()
    {
        using SafeFileHandle? file = drive.TryOpen(writable: false, 0, out _);
        if (file is null)
        {
            return true;
        }

        try
        {
            ScsiResult result = drive.TargetOf(file).Send([Mmc.TestUnitReady, 0, 0, 0, 0, 0], ScsiDirection.None, [], Timeout);
            count += result.IsDiscChange ? 1 : 0;
            return result.Asc != Mmc.MediumNotPresent;
        }
        catch (DriveLockException)
        {
            return true;
        }
    }
}
