using System.Globalization;
using System.Text;
using DiscLock.Backend;
using DiscLock.Protocol;
using DiscLock.Scsi;
using DiscLock.Windows.Native;
using DiscLock.Windows.Turns;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Devices;

/// <summary>
/// A drive whose own driver keeps the lock. It is open only while it locks or asks, since any other
/// open handle would stop the next holder from dismounting the volume.
/// </summary>
internal sealed class DeviceHandle(CdRom drive) : IDriveHandle
{
    /// <summary>Lists, between commas, the locking handles that <c>run --pass-handle</c> let this process inherit.</summary>
    public const string HandleVariable = "DISCLOCK_HANDLE";

    private const Protection DriverLock = Protection.DiscLockUsers | Protection.Mounts | Protection.ExclusiveOpens | Protection.MediaPolling | Protection.AllAccess;

    private TurnLock? held;

    public CdRom Drive => drive;

    public TurnBoard Turns => field ??= new TurnBoard(Path, Key);

    public string Path { get; } = drive.Letter ?? drive.DevicePath;

    public string Key => drive.Name;

    public RequestSerializer Requests { get; } = new();

    public HeldLock? Held => held;

    private DeviceRefusals Refusals => new(this);

    public IoResult Control(uint code, ReadOnlySpan<byte> input, Span<byte> output)
    {
        int? request = code == ExclusiveAccess.ControlCode && input.Length >= ExclusiveAccess.AccessSize ? ExclusiveAccess.RequestType(input) : null;
        if (held is not null)
        {
            // Where the driver's lock is not ours to end, unlocking gives up the turn alone.
            bool unlocks = request == ExclusiveAccess.UnlockDevice;
            IoResult result = unlocks && !held.MustUnlock ? default
                : request == ExclusiveAccess.LockDevice && !held.MustUnlock ? new(NtStatus.AccessDenied)
                : CdRom.Control(held.Handle, code, input, output);
            if (unlocks && result.IsSuccess)
            {
                Forget();
            }

            return result;
        }

        using OpenDevice device = Open();
        return request == ExclusiveAccess.LockDevice && input.Length >= ExclusiveAccess.LockSize && CallerName.IsValid(ExclusiveAccess.NameIn(input[ExclusiveAccess.AccessSize..]))
            ? LockRaw(device, input)
            : CdRom.Control(device.Handle, code, input, output);
    }

    public IoResult Read(long firstSector, Span<byte> buffer)
    {
        using OpenDevice? device = held is null ? Open() : null;
        return DiscCommands.ReadRaw(held?.Target ?? new PassThroughTarget(Path, device!.Handle), firstSector, buffer);
    }

    public IWaitQueue OpenQueue() => new Virtual.VirtualQueue();

    public UnlockResult UnlockEnclosing() => UnlockResult.Unsupported;

    public Refusal? Vet(LockOptions options) => WindowsPlatform.Vet(options);

    public LockState Query()
    {
        if (Turns.Holder is { } holder)
        {
            return new(holder);
        }

        using OpenDevice device = Open();
        return device.Query(out string? name) is { IsSuccess: false } failure ? throw Refusals.ForRequest(failure).ToException() : new(name is null ? null : new LockOwner(name));
    }

    public Refusal? Peek() => Turns.IsBlocked ? Turns.Refusal(() => OpenHandles.Of(this)) : null;

    public Refusal? TryLock(string name, LockOptions options)
    {
        if ((WindowsPlatform.Vet(options) ?? (drive.IsPresent ? Peek() : Refusal.Unplugged(Path, ERROR_DEVICE_NOT_CONNECTED))) is { } refusal)
        {
            return refusal;
        }

        // Under the driver's lock only our handle could reach the drive, and so no unmodified command.
        bool turnOnly = options.Advisory || (options.ForCommand && !options.PassHandle);
        if (Turns.TryTake(name, turnOnly ? Protection.DiscLockUsers : DriverLock, options.ForCommand) is not { } turn)
        {
            return Turns.Refusal(() => OpenHandles.Of(this));
        }

        try
        {
            return turn.Enclosing?.Protection.HasFlag(Protection.AllAccess) == true ? Adopt(turn) : Take(turn, name, options, turnOnly);
        }
        finally
        {
            if (held is null)
            {
                turn.Dispose();
            }
        }
    }

    public void Unlock()
    {
        if (held is { MustUnlock: true, Handle.IsClosed: false })
        {
            CdRom.Control(held.Handle, ExclusiveAccess.ControlCode, ExclusiveAccess.Request(ExclusiveAccess.UnlockDevice), []);
        }

        Forget();
    }

    public void Dispose() => Unlock();

    public DriveStatus Describe(ScanCache scans)
    {
        OpenHandles handles = scans.Once(drives => new OpenHandles(drives));
        (string? model, string? serial) = drive.Identify();
        LockOwner? owner = Turns.Holder;
        List<string> unseen = [.. handles.Unseen];
        string? label = null;
        if (owner is null || drive.HasVolume)
        {
            using OpenDevice? device = OpenDevice.TryOpen(drive, out int error);
            string? name = null;
            Refusal? failure = device is null ? Refusals.ForOpen(error) : device.Query(out name) is { IsSuccess: false } result ? Refusals.ForRequest(result) : null;
            owner ??= name is null ? null : new LockOwner(name);
            label = device is { IsMounted: true } ? device.Label : null;
            unseen.AddRange(failure is null ? [] : [$"the driver's lock is out of sight: {failure.Message}"]);
        }

        return new DriveStatus(Path, owner)
        {
            Model = model,
            Id = serial,
            Label = label is "" ? null : label,
            Nodes = [drive.DevicePath],
            Links = Path == drive.DevicePath ? [] : [Path],
            Mounts = label is null ? [] : [Refusals.Mount],
            Openers = handles.On(this),
            Unseen = unseen,
        };
    }

    public IEventSource Watch() => DeviceEvents.Start(this);

    private OpenDevice Open() => OpenDevice.TryOpen(drive, out int error) ?? throw Refusals.ForOpen(error).ToException();

    private void Forget()
    {
        held?.Dispose();
        held = null;
    }

    private IoResult LockRaw(OpenDevice device, ReadOnlySpan<byte> request)
    {
        string name = Encoding.ASCII.GetString(ExclusiveAccess.NameIn(request[ExclusiveAccess.AccessSize..]));
        if (Turns.TryTake(name, DriverLock, joinable: false) is not { } turn)
        {
            // The driver knows nothing of turns, so this is its answer to a locked drive, given for it.
            return new(!ExclusiveAccess.HasFlag(request, ExclusiveAccess.IgnoreVolume) && device.IsMounted ? NtStatus.InvalidDeviceState : NtStatus.AccessDenied);
        }

        IoResult result = device.Lock(request, unmount: false);
        if (result.IsSuccess)
        {
            Grant(turn, device.Keep(), DriverLock, mustUnlock: true);
        }
        else
        {
            turn.Dispose();
        }

        return result;
    }

    private Refusal? Take(Turn turn, string name, LockOptions options, bool turnOnly)
    {
        if (options.Idle && turn.Enclosing is null && OpenHandles.RefuseIfOpen(this) is { } open)
        {
            return open;
        }

        using OpenDevice? device = OpenDevice.TryOpen(drive, out int error);
        if ((device is null ? Refusals.ForOpen(error) : Refusals.ForHolder(device)) is { } refusal)
        {
            return refusal;
        }

        if (turnOnly)
        {
            if (!options.IgnoreMount && device!.IsMounted && !(options.Unmount && device.Dismount()))
            {
                return Refusals.ForMount(inUse: options.Unmount);
            }

            Grant(turn, options.ForCommand ? null : device!.Keep(), Protection.DiscLockUsers, mustUnlock: false);
            return null;
        }

        IoResult result = device!.Lock(ExclusiveAccess.Request(ExclusiveAccess.LockDevice, options.IgnoreMount ? ExclusiveAccess.IgnoreVolume : 0, name), options.Unmount);
        if (result.IsSuccess)
        {
            Grant(turn, device.Keep(), DriverLock, mustUnlock: !options.ForCommand);
            return null;
        }

        // ACCESS_DENIED means "locked" or "not allowed". Only a query tells which.
        return result.Status == NtStatus.InvalidDeviceState ? Refusals.ForMount(inUse: options.Unmount || !device.IsMounted)
            : Refusals.ForHolder(device) ?? Refusals.ForRequest(result);
    }

    private Refusal? Adopt(Turn turn)
    {
        foreach (string number in (Environment.GetEnvironmentVariable(HandleVariable) ?? "").Split(','))
        {
            // Where the handle was not inherited, its number means something else, or nothing.
            SafeFileHandle? copy = nint.TryParse(number, NumberStyles.None, CultureInfo.InvariantCulture, out nint inherited) ? Handles.Copy(CurrentProcess, inherited) : null;
            if (copy is not null && GetFileType(copy) == FILE_TYPE_DISK && Handles.ObjectName(copy)?.Equals($@"\Device\{Key}", StringComparison.OrdinalIgnoreCase) == true)
            {
                Grant(turn, copy, DriverLock, mustUnlock: false);
                return null;
            }

            copy?.Dispose();
        }

        return new(DriveLockReason.Denied, $"{Path} is locked by the enclosing \"{turn.Enclosing!.Name}\", whose handle this process did not inherit", ERROR_ACCESS_DENIED);
    }

    private void Grant(Turn turn, SafeFileHandle? file, Protection protection, bool mustUnlock)
    {
        var loss = new LossMonitor(ended => !ended.WaitHandle.WaitOne(PolledEvents.Interval) && !drive.IsPresent);
        held = new TurnLock(turn, file, handle => new PassThroughTarget(Path, handle), loss) { Granted = protection, MustUnlock = mustUnlock, IsJoined = turn.Enclosing is not null };
    }
}
