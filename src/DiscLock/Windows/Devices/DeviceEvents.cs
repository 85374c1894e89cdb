using DiscLock.Backend;
using DiscLock.Threading;
using DiscLock.Watching;
using DiscLock.Windows.Native;
using DiscLock.Windows.Turns;

namespace DiscLock.Windows.Devices;

/// <summary>Follows a Windows drive. Its driver is asked when it has announced something or, where it announces nothing, at every look.</summary>
internal sealed class DeviceEvents : IEventSource
{
    private readonly Device device;
    private readonly DriverNotices notices;
    private readonly PolledEvents polled;
    private LockOwner? driversHolder;
    private bool mustAsk;

    public DeviceEvents(Device device)
    {
        this.device = device;
        notices = new(device.Driver, DeviceSubscription.Start);
        polled = new(device.Path, Look);
    }

    public string? Unseen { get; private set; }

    public void Collect(List<DriveEvent> events) => polled.Collect(events);

    public void WakeOnEvent(Wakeup wakeup)
    {
        polled.WakeOnEvent(wakeup);
        wakeup.On(notices.Next);
    }

    public void Dispose() => notices.Dispose();

    private void Look(ChangeTracker changes)
    {
        if (!device.Drive.IsPresent)
        {
            notices.Dispose();
            driversHolder = null;
            changes.Mounted(false);
            changes.Unlocked();
            changes.Present(false);
            return;
        }

        changes.Present(true);
        bool announced = notices.MayHaveChanged();
        LockOwner? turn = device.Turns.Holder;
        if (turn is not null)
        {
            (driversHolder, mustAsk, Unseen) = (null, true, null);
        }
        else if (announced || mustAsk)
        {
            // The driver announces an unlock just before it takes effect, so an announcement is worth two looks.
            mustAsk = !AskDriver(changes) || announced;
        }

        if (driversHolder is not null && device.Turns.Holder is { } newcomer)
        {
            (turn, driversHolder) = (newcomer, null);
        }

        if (device.Volume.IsMounted is { } isMounted)
        {
            changes.Mounted(isMounted);
        }

        PolledEvents.Track(changes, turn ?? driversHolder);
    }

    /// <summary>False if it did not answer.</summary>
    private bool AskDriver(ChangeTracker changes)
    {
        var deadline = new Deadline();
        DriverLockState state = device.Driver.QueryLock(deadline);
        Unseen = state.IsStalled ? $"the driver's lock is out of sight: {device.Refusals.Reason(state)}" : null;
        if (state.IsStalled && state.Holder is null)
        {
            return false;
        }

        // A name that comes into sight later is no new lock.
        driversHolder = driversHolder is { Name: "" } && state.Holder is not null ? driversHolder : state.Holder;
        if (driversHolder is null && device.Driver.HasDisc(deadline) is { } hasDisc)
        {
            changes.Disc(hasDisc);
        }

        return !state.IsStalled;
    }
}
