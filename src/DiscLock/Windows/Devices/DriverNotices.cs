using System.Runtime.InteropServices;
using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Devices;

/// <summary>The driver's own announcements of its lock and its disc.</summary>
internal sealed unsafe class DriverNotices : IDisposable
{
    // CM_NOTIFY_EVENT_DATA has the event's GUID after two words.
    private const int EventGuidAt = 8;

    private readonly SafeFileHandle? device;
    private readonly nint registration;
    private GCHandle self;
    private CancellationTokenSource next = new();

    public DriverNotices(CdRom drive)
    {
        self = GCHandle.Alloc(this);
        device = drive.OpenForAttributes();
        var filter = new CM_NOTIFY_FILTER { cbSize = sizeof(CM_NOTIFY_FILTER), FilterType = CM_NOTIFY_FILTER_TYPE_DEVICEHANDLE, u = device?.DangerousGetHandle() ?? 0 };
        try
        {
            if (device is not null && CM_Register_Notification(&filter, GCHandle.ToIntPtr(self), &OnNotice, out nint registered) == 0)
            {
                registration = registered;
                return;
            }
        }
        catch (EntryPointNotFoundException)
        {
            // Some versions of Wine lack it.
        }

        device?.Dispose();
    }

    /// <summary>False where there are no announcements, or no more.</summary>
    public bool AreComing => device is { IsClosed: false };

    /// <summary>Cancelled by the first announcement since <see cref="Take"/>.</summary>
    public CancellationToken Next => Volatile.Read(ref next).Token;

    /// <summary>Whether there has been an announcement since the last call.</summary>
    public bool Take() => Next.IsCancellationRequested && Interlocked.Exchange(ref next, new CancellationTokenSource()) is not null;

    public void Dispose()
    {
        // This waits for a running callback, so the context is freed only afterwards.
        _ = registration == 0 ? 0 : CM_Unregister_Notification(registration);
        device?.Dispose();
        self.Free();
    }

    [UnmanagedCallersOnly]
    private static int OnNotice(nint registration, nint context, int action, byte* data, int size)
    {
        var notices = (DriverNotices)GCHandle.FromIntPtr(context).Target!;
        if (action != CM_NOTIFY_ACTION_DEVICECUSTOMEVENT)
        {
            // The drive is about to go, and an open handle would veto that.
            notices.device?.Dispose();
        }
        else if (*(Guid*)(data + EventGuidAt) is var kind
            && (kind == GUID_IO_CDROM_EXCLUSIVE_LOCK || kind == GUID_IO_CDROM_EXCLUSIVE_UNLOCK || kind == GUID_IO_MEDIA_ARRIVAL || kind == GUID_IO_MEDIA_REMOVAL))
        {
            Volatile.Read(ref notices.next).Cancel();
        }

        return 0;
    }
}
