using System.Runtime.InteropServices;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Native;

/// <summary>A registration for Plug and Play's notices about an open device.</summary>
internal sealed unsafe class DeviceSubscription(nint registration, nint context) : IDisposable
{
    // CM_NOTIFY_EVENT_DATA has the event's GUID after two words.
    private const int EventGuidAt = 8;

    /// <summary>Null where the system gives no notices.</summary>
    public static DeviceSubscription? Start(SafeFileHandle device, Action<int, Guid> onNotice)
    {
        var listener = GCHandle.Alloc(onNotice);
        var filter = new CM_NOTIFY_FILTER { cbSize = sizeof(CM_NOTIFY_FILTER), FilterType = CM_NOTIFY_FILTER_TYPE_DEVICEHANDLE, u = device.DangerousGetHandle() };
        try
        {
            if (CM_Register_Notification(&filter, GCHandle.ToIntPtr(listener), &OnNotice, out nint registration) == 0)
            {
                return new(registration, GCHandle.ToIntPtr(listener));
            }
        }
        catch (EntryPointNotFoundException)
        {
            // Some versions of Wine lack it.
        }

        listener.Free();
        return null;
    }

    public void Dispose()
    {
        // This waits for a running callback, so the context is freed only afterwards.
        _ = CM_Unregister_Notification(registration);
        GCHandle.FromIntPtr(context).Free();
    }

    [UnmanagedCallersOnly]
    private static int OnNotice(nint registration, nint context, int action, byte* data, int size)
    {
        var onNotice = (Action<int, Guid>)GCHandle.FromIntPtr(context).Target!;
        onNotice(action, action == CM_NOTIFY_ACTION_DEVICECUSTOMEVENT ? *(Guid*)(data + EventGuidAt) : Guid.Empty);
        return 0;
    }
}
