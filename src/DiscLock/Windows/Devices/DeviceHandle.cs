using DiscLock.Backend;
using DiscLock.Protocol;
using DiscLock.Scsi;
using DiscLock.Threading;
using DiscLock.Windows.Holding;
using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;
using DiscLock.Windows.Queues;
using DiscLock.Windows.Turns;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Devices;

/// <summary>A drive whose own driver keeps the lock. It is open only while it locks or asks, since an open handle keeps a drive from being removed.</summary>
internal sealed class DeviceHandle(Device device) : IDriveHandle
{
    private readonly DeviceLocker locker = new(device);
    private WindowsLock? held;

    public Device Device => device;

    public string Path { get; } = device.Path;

    public string Key => device.Drive.Name;

    public RequestSerializer Requests { get; } = new();

    public HeldLock? Held => held is { IsClosed: false } ? held : null;

    /// <summary>The handle of our lock, if that has one.</summary>
    private SafeFileHandle? HeldHandle => Held?.Handle is { IsInvalid: false } handle ? handle : null;

    public IoResult Control(uint code, ReadOnlySpan<byte> input, Span<byte> output)
    {
        int? request = code == ExclusiveAccess.ControlCode && input.Length >= ExclusiveAccess.AccessSize ? ExclusiveAccess.RequestType(input) : null;
        if (request == ExclusiveAccess.UnlockDevice && Held is not null)
        {
            return UnlockRaw(input);
        }

        bool isValidLock = request == ExclusiveAccess.LockDevice && input.Length >= ExclusiveAccess.LockSize && CallerName.IsValid(ExclusiveAccess.NameIn(input[ExclusiveAccess.AccessSize..]));
        if (isValidLock)
        {
            Keep(locker.LockRaw(input, out IoResult result));
            return result;
        }

        SafeFileHandle? ours = HeldHandle;
        using SafeFileHandle? opened = ours is null ? device.Open() : null;
        return Handles.Control(ours ?? opened!, code, input, output);
    }

    public IoResult Read(long firstSector, Span<byte> buffer)
    {
        SafeFileHandle? ours = HeldHandle;
        using SafeFileHandle? opened = ours is null ? device.Open() : null;
        return DiscCommands.ReadRaw(device.TargetOn(ours ?? opened!), firstSector, buffer);
    }

    public LockState Query()
    {
        if (device.Turns.Holder is { } holder)
        {
            return new(holder);
        }

        DriverLockState state = device.Driver.QueryLock(new Deadline());
        return state.IsKnown ? new(state.Holder) : throw device.Refusals.ForError(state.Error).ToException();
    }

    public IWaitQueue OpenQueue() => new NamedQueue(device.Turns.OurName);

    public UnlockResult UnlockEnclosing() => UnlockRequest.Send(Path, device.Turns, IsLockedByAnyone);

    public Refusal? Vet(LockOptions options) => OptionChecks.RefuseUnsupported(options);

    public Refusal? Peek() => device.Turns.IsBlocked ? device.Turns.Refusal : null;

    public Refusal? TryLock(string name, LockOptions options)
    {
        if (Vet(options) is { } unsupported)
        {
            return unsupported;
        }

        if (!device.Drive.IsPresent)
        {
            return Refusal.Unplugged(Path, ERROR_DEVICE_NOT_CONNECTED);
        }

        if (Peek() is { } busy)
        {
            return busy;
        }

        Attempt attempt = locker.TryLock(name, options);
        Keep(attempt.Held);
        return attempt.Refusal;
    }

    public void Unlock()
    {
        held?.Dispose();
        held = null;
    }

    public void Dispose() => Unlock();

    public DriveStatus Describe(ScanCache scans)
    {
        // All drives are asked at once, and processes are searched meanwhile, so that their stalls do not add up.
        Dictionary<DeviceHandle, Task<DeviceLook>> looks = scans.Once(drives => drives.OfType<DeviceHandle>().Distinct()
            .ToDictionary(drive => drive, drive => OwnThread.RunAsync(() => new DeviceLook(drive.Device), CancellationToken.None)));
        OpenHandles handles = scans.Once(drives => new OpenHandles(findsImages: drives.Any(drive => drive is not DeviceHandle)));
        return looks[this].GetAwaiter().GetResult().ToStatus(handles);
    }

    public IEventSource Watch() => new DeviceEvents(device);

    public IDiscSensor SenseDisc() => new DiscSensor(device, () => HeldHandle);

    public DriveIdentity? Identify() => device.Driver.Interface.Identify();

    private bool IsLockedByAnyone() => device.Turns.Holder is not null || device.Driver.QueryLock(new Deadline()).Holder is not null;

    private void Keep(WindowsLock? taken)
    {
        if (taken is not null)
        {
            // What is left of a lock that its job gave up.
            held?.Dispose();
            held = taken;
        }
    }

    private IoResult UnlockRaw(ReadOnlySpan<byte> request)
    {
        // Where the driver's lock is not ours to end, this gives up the turn alone.
        if (!held!.Parts.OwnsDriverLock)
        {
            Unlock();
            return default;
        }

        IoResult result = Handles.Control(held.Handle, ExclusiveAccess.ControlCode, request, []);
        if (result.IsSuccess)
        {
            // The driver refuses the second unlock that this sends.
            Unlock();
        }

        return result;
    }
}
