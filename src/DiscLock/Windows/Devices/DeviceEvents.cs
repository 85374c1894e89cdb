using System.Diagnostics;
using DiscLock.Backend;
using DiscLock.Threading;
using DiscLock.Watching;
using DiscLock.Windows.Native;
using DiscLock.Windows.Turns;

namespace DiscLock.Windows.Devices;

/// <summary>Follows a Windows drive. Its driver is asked at each look, unless a DiscLock user has the drive.</summary>
internal sealed class DeviceEvents : IEventSource
{
    // As often as the driver polls the drive itself.
    private static readonly TimeSpan DiscInterval = TimeSpan.FromSeconds(1);

    private readonly Device device;
    private readonly PolledEvents polled;
    private LockOwner? driversHolder;
    private long discAskedAt;

    public DeviceEvents(Device device)
    {
        this.device = device;
        polled = new(device.Path, Look);
    }

    public string? Unseen { get; private set; }

    public void Collect(List<DriveEvent> events) => polled.Collect(events);

    public void WakeOnEvent(Wakeup wakeup) => polled.WakeOnEvent(wakeup);

    public void Dispose() => polled.Dispose();

    private void Look(ChangeTracker changes)
    {
        if (!device.Drive.IsPresent)
        {
            driversHolder = null;
            changes.Mounted(false);
            changes.Unlocked();
            changes.Present(false);
            return;
        }

        changes.Present(true);
        LockOwner? turn = device.Turns.Holder;
        if (turn is not null)
        {
            (driversHolder, Unseen) = (null, null);
        }
        else
        {
            AskDriver(changes);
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

    private void AskDriver(ChangeTracker changes)
    {
        var deadline = new Deadline();
        DriverLockState state = device.Driver.QueryLock(deadline);
        Unseen = state.IsStalled ? $"the driver's lock is out of sight: {device.Refusals.Reason(state)}" : null;
        if (state.IsStalled && state.Holder is null)
        {
            return;
        }

        // A name that comes into sight later is no new lock.
        driversHolder = driversHolder is { Name: "" } && state.Holder is not null ? driversHolder : state.Holder;
        if (driversHolder is not null || Stopwatch.GetElapsedTime(discAskedAt) < DiscInterval)
        {
            return;
        }

        discAskedAt = Stopwatch.GetTimestamp();
        if (device.Driver.HasDisc(deadline) is { } hasDisc)
        {
            changes.Disc(hasDisc);
        }
    }
}
