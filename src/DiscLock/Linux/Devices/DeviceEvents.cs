using DiscLock.Backend;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Mounts;
using DiscLock.Linux.Native;
using DiscLock.Threading;
using DiscLock.Watching;

namespace DiscLock.Linux.Devices;

/// <summary>Adds mounts, discs and plugging to a device's lock events, from the kernel's and udev's notices alone.</summary>
internal sealed class DeviceEvents : IEventSource
{
    private readonly LockEvents locks;
    private readonly SysfsDevice device;
    private readonly Uevents uevents = new();
    private readonly SafeFileHandle mountChanges = Files.Open(MountTable.OwnPath, Libc.O_RDONLY) ?? throw Errno.Failure($"cannot read {MountTable.OwnPath}");
    private bool hasDisc;

    public DeviceEvents(DeviceDrive drive)
    {
        locks = new LockEvents(drive);
        device = drive.Device;
        Changes.Present(device.IsPresent);
        SetDisc(drive.HasDisc ?? device.HasCapacity);
        Changes.Mounted(drive.IsMounted);
    }

    private ChangeTracker Changes => locks.Changes;

    public void Collect(List<DriveEvent> events)
    {
        List<Uevent> ours = uevents.Drain(out bool missed).FindAll(uevent => uevent.Id == device.Id);

        // Unmounted, unlocked, locked, mounted is the order in which these can truly follow each other.
        bool mounted = MountTable.Of(device.Volumes).Count > 0;
        if (!mounted)
        {
            Changes.Mounted(false);
        }

        locks.Collect(events);
        ours.ForEach(Apply);
        if (missed)
        {
            Changes.Present(device.IsPresent);
        }

        Changes.Mounted(mounted);
        Changes.MoveTo(events);
    }

    public void WakeOnEvent(Wakeup wakeup)
    {
        locks.WakeOnEvent(wakeup);
        uevents.WakeOnArrival(wakeup);
        ((PollWakeup)wakeup).On(mountChanges, Libc.POLLPRI);
    }

    public void Dispose()
    {
        locks.Dispose();
        uevents.Dispose();
        mountChanges.Dispose();
    }

    private void SetDisc(bool present)
    {
        hasDisc = present;
        Changes.Disc(present);
    }

    private void Apply(Uevent uevent)
    {
        if (!uevent.FromUdev && uevent.Action is "add" or "remove")
        {
            Changes.Present(uevent.Action == "add");
        }
        else if (!device.IsBlock)
        {
            // Without the sr driver, nobody asks the drive for its disc.
        }
        else if (!device.IsOptical)
        {
            SetDisc(device.HasCapacity);
        }
        else if (uevent.FromUdev && new UdevDatabase(device).HasDisc is { } examined)
        {
            SetDisc(examined);
        }
        else if (!uevent.FromUdev && uevent.IsMediaChange && !UdevDatabase.IsRunning)
        {
            // The kernel says that the disc changed but not how, and asking would mean opening the drive.
            SetDisc(!hasDisc);
        }
    }
}
