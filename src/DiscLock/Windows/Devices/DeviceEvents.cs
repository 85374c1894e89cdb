using DiscLock.Threading;
using DiscLock.Watching;
using DiscLock.Windows.Turns;

namespace DiscLock.Windows.Devices;

/// <summary>Follows a Windows drive. Its driver is asked when it has announced something or, where it announces nothing, at every look.</summary>
internal sealed class DeviceEvents : PolledEvents
{
    private readonly Observer observer;

    private DeviceEvents(string path, Observer observer)
        : base(path, observer.Look) => this.observer = observer;

    public static DeviceEvents Start(DeviceHandle drive) => new(drive.Path, new Observer(drive));

    public override void WakeOnEvent(Wakeup wakeup)
    {
        base.WakeOnEvent(wakeup);
        wakeup.On(observer.Notices?.Next ?? default);
    }

    public override void Dispose()
    {
        observer.Notices?.Dispose();
        base.Dispose();
    }

    private sealed class Observer(DeviceHandle drive)
    {
        private string? foreignHolder;
        private bool hadVolume, hadTurn;

        public DriverNotices? Notices { get; private set; }

        public void Look(ChangeTracker changes)
        {
            if (!drive.Drive.IsPresent)
            {
                Notices?.Dispose();
                Notices = null;
                changes.Mounted(false);
                changes.Unlocked();
                changes.Present(false);
                return;
            }

            changes.Present(true);
            bool isNew = Notices is null, hasVolume = drive.Drive.HasVolume;
            Notices ??= new DriverNotices(drive.Drive);
            LockOwner? turn = drive.Turns.Holder;
            bool mayHaveChanged = Notices.Take() || isNew || !Notices.AreComing || hasVolume != hadVolume || (hadTurn && turn is null);
            (hadVolume, hadTurn) = (hasVolume, turn is not null);
            if (turn is not null && !hasVolume)
            {
                changes.Mounted(false);
            }
            else if (mayHaveChanged && turn is null)
            {
                AskDriver(changes);

                // A DiscLock holder may have come since we looked for its turn.
                turn = foreignHolder is null ? null : drive.Turns.Holder;
            }

            Track(changes, turn ?? (foreignHolder is null ? null : new LockOwner(foreignHolder)));
            foreignHolder = turn is null ? foreignHolder : null;
        }

        private void AskDriver(ChangeTracker changes)
        {
            using OpenDevice? device = OpenDevice.TryOpen(drive.Drive, out _);
            if (device is not null && device.Query(out string? holder).IsSuccess)
            {
                foreignHolder = holder;
                changes.Mounted(device.IsMounted);
            }

            if (drive.Drive.HasDisc is { } hasDisc)
            {
                changes.Disc(hasDisc);
            }
        }
    }
}
