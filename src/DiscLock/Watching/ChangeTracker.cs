namespace DiscLock.Watching;

/// <summary>Turns successive looks at a drive into events. The first look at each aspect only sets the baseline.</summary>
internal sealed class ChangeTracker(string path)
{
    private readonly List<DriveEvent> events = [];
    private bool? present, mounted, disc;

    /// <summary>Identifies the current lock, or is null.</summary>
    public string? LockId { get; private set; }

    public void Present(bool now) => Step(ref present, now, DriveEventKind.Added, DriveEventKind.Removed);

    public void Mounted(bool now) => Step(ref mounted, now, DriveEventKind.Mounted, DriveEventKind.Unmounted);

    public void Disc(bool now) => Step(ref disc, now, DriveEventKind.MediaArrived, DriveEventKind.MediaRemoved);

    public void Locked(string id, Func<LockOwner> owner)
    {
        if (id != LockId)
        {
            Unlocked();
            LockId = id;
            events.Add(new DriveEvent(path, DriveEventKind.Locked, owner()));
        }
    }

    public void Unlocked()
    {
        if (LockId is not null)
        {
            LockId = null;
            events.Add(new DriveEvent(path, DriveEventKind.Unlocked));
        }
    }

    public void MoveTo(List<DriveEvent> destination)
    {
        destination.AddRange(events);
        events.Clear();
    }

    private void Step(ref bool? known, bool now, DriveEventKind on, DriveEventKind off)
    {
        if (known == !now)
        {
            events.Add(new DriveEvent(path, now ? on : off));
        }

        known = now;
    }
}
