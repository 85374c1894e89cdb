using DiscLock.Backend;
using DiscLock.Threading;
using DiscLock.Watching;

namespace DiscLock.Windows.Turns;

/// <summary>Follows a drive by looking at intervals, since Windows gives no notice of a turn.</summary>
internal sealed class PolledEvents : IEventSource
{
    public static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(250);

    private readonly ChangeTracker changes;
    private readonly Action<ChangeTracker> look;

    public PolledEvents(string path, Action<ChangeTracker> look)
    {
        changes = new ChangeTracker(path);
        this.look = look;
        Collect([]);
    }

    public static void Track(ChangeTracker changes, LockOwner? owner)
    {
        if (owner is null)
        {
            changes.Unlocked();
        }
        else if (owner.Name.Length > 0 || changes.LockId is null)
        {
            changes.Locked($"{owner.Name}/{owner.Since?.Ticks}", () => owner);
        }
    }

    public void Collect(List<DriveEvent> events)
    {
        look(changes);
        changes.MoveTo(events);
    }

    public void WakeOnEvent(Wakeup wakeup) => wakeup.Within(Interval);

    public void Dispose()
    {
    }
}
