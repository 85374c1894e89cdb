using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Holding;

/// <summary>The handles that make up a lock, in its holder or in a keeper. Disposing them ends the lock only if they are the last.</summary>
/// <param name="names">The turn and its records, in the order in which to close them.</param>
internal sealed class LockHandles(IReadOnlyList<SafeFileHandle> names) : IDisposable
{
    public IReadOnlyList<SafeFileHandle> Names => names;

    /// <summary>The drive's interface, or the image. Null for a user who may not write to the drive, and for the image of a job.</summary>
    public SafeFileHandle? File { get; init; }

    /// <summary>Whether <see cref="File"/> took the driver's lock, as against adopting it or leaving it alone.</summary>
    public bool OwnsDriverLock { get; init; }

    /// <summary>The handle that keeps AutoPlay off.</summary>
    public SafeFileHandle? MediaChange { get; init; }

    /// <summary>Null leaves it to the driver, which announces the disc at every unlock.</summary>
    public Announcement? Announcement { get; init; }

    public HandleStore? Store { get; set; }

    /// <summary>The event by which a job asks for the lock to be given up.</summary>
    public SafeFileHandle? Unlock { get; set; }

    /// <summary>Those that keep others out, besides the driver's lock.</summary>
    public List<SafeFileHandle> Turn => MediaChange is null ? [.. names] : [MediaChange, .. names];

    /// <summary>Ends the lock, also for the processes that have inherited a part of it.</summary>
    public void End()
    {
        Store?.End();
        string? heir = null;
        bool isOwed = Announcement?.IsOwed(File!, out heir) ?? OwnsDriverLock;
        if (MediaChange is { IsClosed: false })
        {
            new Deadline().Control(MediaChange, IOCTL_STORAGE_MCN_CONTROL, [0], []);
        }

        // All duplicates are one file object to the driver, so one request serves for them all.
        // An heir needs even the silent one: we took the drive's news of a change, and the file system would show it the old disc.
        if (OwnsDriverLock || (isOwed && Announcement!.TryLockForIt(File!)))
        {
            Announcement.Unlock(File!, announces: isOwed && heir is null);
        }

        Announcement? left = heir is null ? null : Announcement! with { Owed = Handles.Duplicate(Announcement.Owed.DangerousGetHandle()) };
        Dispose();
        if (left is not null)
        {
            // The process stays for this thread, while we go on to end any other lock that the heir needs.
            new Thread(() => left.HandOver(heir)) { Name = "disclock-announce", IsBackground = false }.Start();
        }
    }

    public void Dispose()
    {
        File?.Dispose();
        Announcement?.Owed.Dispose();
        Store?.Dispose();
        Unlock?.Dispose();
        Turn.ForEach(handle => handle.Dispose());
    }
}
