using DiscLock.Backend;
using DiscLock.Threading;

namespace DiscLock.Virtual;

/// <summary>A watch on a <see cref="VirtualDrive"/>.</summary>
internal sealed class VirtualEvents : IEventSource
{
    private readonly VirtualDevice device;
    private readonly List<DriveEvent> pending = [];
    private CancellationToken nextChange;

    public VirtualEvents(VirtualDevice device)
    {
        this.device = device;
        using RequestSerializer.Scope scope = device.Requests.Enter();
        device.Watches.Add(pending);
    }

    public void Collect(List<DriveEvent> events)
    {
        using RequestSerializer.Scope scope = device.Requests.Enter();
        nextChange = device.NextChange;
        events.AddRange(pending);
        pending.Clear();
    }

    public void WakeOnEvent(Wakeup wakeup) => wakeup.On(nextChange);

    public void Dispose()
    {
        using RequestSerializer.Scope scope = device.Requests.Enter();
        device.Watches.Remove(pending);
    }
}
