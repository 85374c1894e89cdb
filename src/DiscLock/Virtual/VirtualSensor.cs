using DiscLock.Backend;
using DiscLock.Threading;

namespace DiscLock.Virtual;

/// <summary>Counts the discs that come to a <see cref="VirtualDrive"/> and leave it.</summary>
internal sealed class VirtualSensor(VirtualDevice device) : IDiscSensor
{
    private CancellationToken nextChange;
    private bool hasDisc;

    public bool MustAsk => false;

    public long CountChanges()
    {
        using RequestSerializer.Scope scope = device.Requests.Enter();
        device.RequirePlugged();
        nextChange = device.NextChange;
        hasDisc = device.HasDisc;
        return (2L * device.Insertions) + (hasDisc ? 0 : 1);
    }

    public bool Ask()
    {
        CountChanges();
        return hasDisc;
    }

    public void WakeOnChange(Wakeup wakeup) => wakeup.On(nextChange);

    public void Dispose()
    {
    }
}
