using DiscLock.Threading;

namespace DiscLock.Backend;

/// <summary>Notices what happens to drives from the moment of its creation.</summary>
internal interface IEventSource : IDisposable
{
    /// <summary>What the last look could not ask, or null.</summary>
    string? Unseen => null;

    /// <summary>Appends what happened since the last call. Does not block.</summary>
    void Collect(List<DriveEvent> events);

    /// <summary>Makes <paramref name="wakeup"/> fire when there may be more.</summary>
    void WakeOnEvent(Wakeup wakeup);
}
