using DiscLock.ClassDriver;
using DiscLock.Core;
using DiscLock.Scsi;

namespace DiscLock.Virtual;

/// <summary>One handle on a <see cref="VirtualDrive"/>. Its raw requests allocate nothing.</summary>
internal sealed class VirtualHandle : RuledHandle
{
    private readonly VirtualDevice device;
    private VirtualClaim? claim;

    public VirtualHandle(VirtualDevice device, bool exists)
        : base(device.Path, device.Path, device.Gate)
    {
        this.device = device;
        Exists = exists;
        device.OpenHandles += exists ? 1 : 0;
    }

    public bool IsClosed { get; private set; }

    public override bool Exists { get; }

    public override bool HoldsLock => device.Holder == this;

    public override bool IsMounted => device.IsMounted;

    public override bool HasDisc => device.HasDisc;

    public override bool IsLockedOut => device.Holder is not null && !HoldsLock;

    // It outlives an unplugging, so that using the lost lock says "unplugged" and not "disposed".
    public override Claim? Claim => HoldsLock ? claim ??= new VirtualClaim(device) : claim;

    public CancellationTokenSource? LostSource => claim?.LostSource;

    protected override bool IsPresent => device.IsPlugged;

    public override bool TryGetHolder(Span<byte> callerName)
    {
        device.CallerName.CopyTo(callerName);
        return device.Holder is not null;
    }

    public override NtStatus Acquire(ReadOnlySpan<byte> callerName, LockOptions options)
    {
        if (device.Holder is not null)
        {
            return NtStatus.AccessDenied;
        }

        if ((options.Idle || options.Enforce) && device.OpenHandles > 1)
        {
            LastRefusal = new Refusal(DriveLockReason.Busy, $"{Path} is open through another handle");
            return NtStatus.AccessDenied;
        }

        claim = null;
        device.SetHolder(this, callerName);
        return NtStatus.Success;
    }

    public override void Release()
    {
        claim = null;
        device.SetHolder(null, []);
    }

    public override void Announce(DriveEventKind kind) => device.Report(kind);

    public override Refusal? TryLock(string name, LockOptions options) => UntilNextChange(base.TryLock(name, options));

    public override LockState Query()
    {
        device.RequirePlugged();
        return new(device.Owner);
    }

    public override Refusal? Peek() =>
        device.Owner is { } owner ? UntilNextChange(Refusal.Locked(Path, owner, nativeCode: new IoResult(NtStatus.AccessDenied).Win32Error)) : null;

    public override void Dispose()
    {
        base.Dispose();
        IsClosed = true;
        device.OpenHandles--;
        device.WakeWaiters();
    }

    public override DriveStatus Describe(Survey survey)
    {
        using DeviceGate.Scope scope = Gate.Enter();
        return new DriveStatus(Path, Query().Owner) { Model = "DiscLock Virtual drive", Mounts = IsMounted ? [new DriveMount(Path)] : [] };
    }

    public override IEventSource Watch() => new VirtualEvents(device);

    protected override IoResult ReadDisc(long firstSector, Span<byte> buffer) => DiscCommands.ReadRaw(new VirtualTarget(device), firstSector, buffer);

    public override Refusal MountedRefusal() => Refusal.Mounted(Path, [], new IoResult(NtStatus.InvalidDeviceState).Win32Error);

    protected override Refusal? Unmount()
    {
        device.SetMounted(false);
        return null;
    }

    private Refusal? UntilNextChange(Refusal? refusal)
    {
        if (refusal is null)
        {
            return null;
        }

        CancellationToken change = device.NextChange;
        return refusal with { WakeOnChange = wakeup => wakeup.On(change) };
    }
}
