using System.Runtime.InteropServices;
using System.Text;
using DiscLock.Protocol;
using DiscLock.Windows.Native;
using DiscLock.Windows.Storage;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Devices;

/// <summary>Asks a drive's class driver. Nothing here opens the volume, or waits past its deadline.</summary>
internal sealed class Driver(CdRom drive)
{
    public DeviceInterface Interface { get; } = new(drive);

    public DriverLockState QueryLock(Deadline deadline)
    {
        using SafeFileHandle? device = OpenAndQuery(deadline, out DriverLockState state);
        return state;
    }

    /// <summary>The interface, open for reading and writing. It is null if the query failed.</summary>
    public SafeFileHandle? OpenAndQuery(Deadline deadline, out DriverLockState state)
    {
        SafeFileHandle? device = Interface.Open(DeviceInterface.ReadWrite, deadline, out int error);
        if (device is not null)
        {
            byte[] answer = new byte[ExclusiveAccess.LockStateSize];
            error = deadline.Control(device, ExclusiveAccess.ControlCode, ExclusiveAccess.Request(ExclusiveAccess.QueryState), answer).Win32Error;
            if (error == 0)
            {
                state = new(answer[0] == 0 ? null : new LockOwner(Encoding.Latin1.GetString(ExclusiveAccess.NameIn(answer.AsSpan(1)))));
                return device;
            }

            device.Dispose();
        }

        bool isLocked = error is ERROR_ACCESS_DENIED or ERROR_SEM_TIMEOUT && IsLockedOut(deadline);
        state = new(isLocked ? new LockOwner("") : null, error);
        return null;
    }

    /// <summary>Null where the drive does not say, as under a lock or while a disc spins up.</summary>
    public bool? HasDisc(Deadline deadline)
    {
        using SafeFileHandle? device = Interface.Open(DeviceInterface.ReadWrite, deadline, out _);
        return device is null ? null : DiscPresence.Ask(device, deadline);
    }

    /// <summary>As <see cref="HasDisc"/>, for a user who may not write to the drive. It can keep the drive busy, so it is not for mere looking.</summary>
    public bool? HasDiscForReader(Deadline deadline)
    {
        using SafeFileHandle? device = OpenForAttributes(deadline, out _);
        return device is null ? null : DiscPresence.AskDriver(device, deadline);
    }

    /// <summary>Under the driver's lock this comes from its cache. Otherwise it waits in the queue.</summary>
    public (string? Model, string? Serial) Identify(Deadline deadline)
    {
        byte[] answer = new byte[1024];
        using SafeFileHandle? device = OpenForAttributes(deadline, out _);
        if (device is null || !deadline.Control(device, IOCTL_STORAGE_QUERY_PROPERTY, new byte[12], answer).IsSuccess)
        {
            return default;
        }

        STORAGE_DEVICE_DESCRIPTOR descriptor = MemoryMarshal.Read<STORAGE_DEVICE_DESCRIPTOR>(answer);
        return (Text(descriptor.ProductIdOffset) is { } product ? $"{Text(descriptor.VendorIdOffset)} {product}".Trim() : null, Text(descriptor.SerialNumberOffset));

        string? Text(int at) => at > 0 && at < answer.Length && Encoding.Latin1.GetString(answer, at, answer.Length - at).Split('\0')[0].Trim() is { Length: > 0 } text ? text : null;
    }

    /// <summary>Turns off AutoPlay and the driver's polling until the returned handle closes. Null on failure.</summary>
    public SafeFileHandle? DisableMediaChange(Deadline deadline, out int error)
    {
        // The request's manual asks for a handle that can neither read nor write.
        SafeFileHandle? device = OpenForAttributes(deadline, out error);
        if (device is null)
        {
            return null;
        }

        error = deadline.Control(device, IOCTL_STORAGE_MCN_CONTROL, [1], []).Win32Error;
        if (error == 0)
        {
            return device;
        }

        device.Dispose();
        return null;
    }

    /// <summary>False where a policy denies even that. Microsoft's manual says that a lock refuses opens too, but its driver has no such check.</summary>
    public bool MayRead(Deadline deadline)
    {
        using SafeFileHandle? device = Interface.Open(GENERIC_READ, deadline, out int error);
        return device is not null || error != ERROR_ACCESS_DENIED;
    }

    /// <summary>Any user may open this. The drive's own name serves where the interface does not.</summary>
    private SafeFileHandle? OpenForAttributes(Deadline deadline, out int error) => Interface.Open(FILE_READ_ATTRIBUTES, deadline, out error) ?? drive.OpenForAttributes(out error);

    /// <summary>A lock shows without the query: the driver denies others' requests at once, before its queue, and for any user.</summary>
    private bool IsLockedOut(Deadline deadline)
    {
        using SafeFileHandle? device = OpenForAttributes(deadline, out _);

        // Without its input, this request is refused in any case, and reaches neither the queue nor the drive.
        return device is not null && deadline.Control(device, IOCTL_STORAGE_MCN_CONTROL, [], []).Status == NtStatus.AccessDenied;
    }
}
