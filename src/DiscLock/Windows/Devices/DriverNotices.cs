using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Devices;

/// <summary>The driver's own announcements of its lock and its disc, for as long as the drive is there.</summary>
/// <param name="driver">The drive's driver.</param>
/// <param name="subscribe">Registers for a handle's notices, each an action and a custom event's kind. It gives null where there are none.</param>
internal sealed class DriverNotices(Driver driver, Func<SafeFileHandle, Action<int, Guid>, IDisposable?> subscribe) : IDisposable
{
    private SafeFileHandle? device;
    private IDisposable? subscription;
    private CancellationTokenSource next = new();
    private volatile bool mustSubscribe = true;

    /// <summary>Cancelled by the first announcement since <see cref="MayHaveChanged"/>.</summary>
    public CancellationToken Next => Volatile.Read(ref next).Token;

    /// <summary>False only if announcements are coming, and there has been none since the last call.</summary>
    public bool MayHaveChanged()
    {
        bool announced = Next.IsCancellationRequested;
        if (announced)
        {
            Volatile.Write(ref next, new CancellationTokenSource());
        }

        if (mustSubscribe)
        {
            Subscribe();
            return true;
        }

        return announced || device is not { IsClosed: false };
    }

    /// <summary>Ends the subscription. The next <see cref="MayHaveChanged"/> makes a new one.</summary>
    public void Dispose()
    {
        subscription?.Dispose();
        subscription = null;
        device?.Dispose();
        mustSubscribe = true;
    }

    private void Subscribe()
    {
        Dispose();
        device = driver.OpenForAttributes(new Deadline(), out _);
        if (device is null)
        {
            return;
        }

        mustSubscribe = false;
        subscription = subscribe(device, OnNotice);
        if (subscription is null)
        {
            device.Dispose();
        }
    }

    private void OnNotice(int action, Guid kind)
    {
        if (action is CM_NOTIFY_ACTION_DEVICEQUERYREMOVE or CM_NOTIFY_ACTION_DEVICEREMOVEPENDING)
        {
            // An open handle would veto the removal.
            device?.Dispose();
        }
        else if (action is CM_NOTIFY_ACTION_DEVICEQUERYREMOVEFAILED or CM_NOTIFY_ACTION_DEVICEREMOVECOMPLETE)
        {
            // A callback must not end its own subscription, so that is left to the next look.
            mustSubscribe = true;
            Volatile.Read(ref next).Cancel();
        }
        else if (kind == GUID_IO_CDROM_EXCLUSIVE_LOCK || kind == GUID_IO_CDROM_EXCLUSIVE_UNLOCK || kind == GUID_IO_MEDIA_ARRIVAL || kind == GUID_IO_MEDIA_REMOVAL)
        {
            Volatile.Read(ref next).Cancel();
        }
    }
}
