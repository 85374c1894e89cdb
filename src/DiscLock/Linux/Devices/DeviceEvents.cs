using DiscLock.Core;
using DiscLock.Linux.Mounts;
using DiscLock.Linux.Native;
using DiscLock.Linux.Publishing;

namespace DiscLock.Linux.Devices;

/// <summary>Adds mounts, discs and plugging to a device's lock events, from the kernel's and udev's notices alone.</summary>
internal sealed class DeviceEvents : LockEvents
{
    private readonly BlockDevice device;
    private readonly Uevents uevents = new();
    private readonly SafeFileHandle mountChanges = Files.Open(MountTable.OwnPath, Libc.O_RDONLY) ?? throw Errno.Failure($"cannot read {MountTable.OwnPath}");
    private bool hasDisc;

    public DeviceEvents(DeviceHandle drive)
        : base(drive)
    {
        device = drive.Device;
        Changes.Present(device.IsPresent);
        Changes.Disc(hasDisc = drive.HasDisc);
        Changes.Mounted(drive.IsMounted);
    }

    public override void Collect(List<DriveEvent> events)
    {
        List<Uevent> ours = uevents.Drain(out bool missed).FindAll(uevent => uevent.Device == device.Number);

        // Unmounted, unlocked, locked, mounted is the order in which these can truly follow each other.
        bool mounted = MountTable.Of(device.Volumes).Count > 0;
        if (!mounted)
        {
            Changes.Mounted(false);
        }

        base.Collect(events);
        ours.ForEach(Apply);
        if (missed)
        {
            Changes.Present(device.IsPresent);
        }

        Changes.Mounted(mounted);
        Changes.MoveTo(events);
    }

    public override void WakeOnEvent(Wakeup wakeup)
    {
        base.WakeOnEvent(wakeup);
        uevents.WakeOnArrival(wakeup);
        ((PollWakeup)wakeup).On(mountChanges, Libc.POLLPRI);
    }

    public override void Dispose()
    {
        base.Dispose();
        uevents.Dispose();
        mountChanges.Dispose();
    }

    private void Apply(Uevent uevent)
    {
        if (!uevent.FromUdev && uevent.Action is "add" or "remove")
        {
            Changes.Present(uevent.Action == "add");
        }
        else if (!device.IsOptical)
        {
            Changes.Disc(hasDisc = device.HasCapacity);
        }
        else if (uevent.FromUdev && new UdevDatabase(device).HasDisc is { } examined)
        {
            Changes.Disc(hasDisc = examined);
        }
        else if (!uevent.FromUdev && uevent.IsMediaChange && !UdevDatabase.IsRunning)
        {
            // The kernel says that the disc changed but not how, and asking would mean opening the drive.
            Changes.Disc(hasDisc = !hasDisc);
        }
    }
}
