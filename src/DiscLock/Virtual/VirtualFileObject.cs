using DiscLock.Backend;
using DiscLock.ClassDriver;
using DiscLock.Format;
using DiscLock.Scsi;
using DiscLock.Threading;

namespace DiscLock.Virtual;

/// <summary>One handle on a <see cref="VirtualDrive"/>. Its raw requests allocate nothing.</summary>
internal sealed class VirtualFileObject : IRuledDrive
{
    private readonly VirtualDevice device;
    private VirtualLock? held;
    private DiscJudge? judge;

    public VirtualFileObject(VirtualDevice device, bool exists)
    {
        this.device = device;
        Exists = exists;
        device.OpenHandles += exists ? 1 : 0;
    }

    public string Path => device.Path;

    public string Key => device.Path;

    public RequestSerializer Requests => device.Requests;

    public TimeProvider? OwnClock => device.Time == TimeProvider.System ? null : device.Time;

    public bool IsClosed { get; private set; }

    public bool Exists { get; }

    public bool HoldsLock => device.Holder == this;

    public bool IsMounted => device.IsMounted;

    public bool HasDiscToAnnounce => device.HasDisc;

    public bool IsLockedOut => device.Holder is not null && !HoldsLock;

    // It outlives an unplugging, so that using the lost lock says "unplugged" and not "disposed".
    public HeldLock? Held
    {
        get
        {
            if (HoldsLock)
            {
                held ??= new VirtualLock(device);
            }

            return held;
        }
    }

    public CancellationTokenSource? LostSource => held?.LostSource;

    public bool IsPresent => device.IsPlugged;

    public bool TryGetHolder(Span<byte> callerName)
    {
        device.CallerName.CopyTo(callerName);
        return device.Holder is not null;
    }

    public Answer Acquire(ReadOnlySpan<byte> callerName, LockOptions options)
    {
        if (device.Holder is not null)
        {
            return new(NtStatus.AccessDenied);
        }

        Disc? disc = null;
        if (options.WithDisc && RefuseDisc(options, out disc) is { } refusal)
        {
            return Answer.Of(refusal);
        }

        if ((options.Idle || options.Enforce) && device.OpenHandles > 1)
        {
            return Answer.Of(UntilNextChange(new Refusal(DriveLockReason.Busy, $"{Path} is open through another handle") { Unmet = Needs.Idle }));
        }

        held = disc is null ? null : new VirtualLock(device) { Disc = disc };
        device.SetHolder(this, callerName);
        return new(NtStatus.Success);
    }

    public void Release()
    {
        held = null;
        device.SetHolder(null, []);
    }

    public void Announce(DriveEventKind kind) => device.Report(kind);

    public Refusal? Vet(LockOptions options) => null;

    public IWaitQueue OpenQueue() => device.Queue;

    // Only this process can hold it.
    public UnlockResult UnlockEnclosing() => device.Holder is null ? UnlockResult.NotLocked : UnlockResult.NotOurs;

    public LockState Query()
    {
        device.RequirePlugged();
        return new(device.Owner);
    }

    public Refusal? Peek() =>
        device.Owner is { } owner ? UntilNextChange(Refusal.Locked(Path, owner, nativeCode: new IoResult(NtStatus.AccessDenied).Win32Error)) : null;

    public void Dispose()
    {
        IsClosed = true;
        device.OpenHandles--;
        device.WakeWaiters();
    }

    public DriveStatus Describe(ScanCache scans)
    {
        using RequestSerializer.Scope scope = Requests.Enter();
        return new DriveStatus(Path, Query().Owner)
        {
            Model = "DiscLock Virtual drive",
            Mounts = IsMounted ? [new DriveMount(Path)] : [],
            HasDisc = device.HasDisc,
            Disc = device.Loaded is { IsReady: true } ready ? ready.Disc.Describe() : null,
            Waiters = Waiters.InOrder(device.Queue),
        };
    }

    public IEventSource Watch() => new VirtualEvents(device);

    public IDiscSensor SenseDisc() => new VirtualSensor(device);

    public IoResult ReadDisc(long firstSector, Span<byte> buffer) => DiscCommands.ReadRaw(new VirtualTarget(device), firstSector, buffer);

    public Refusal MountedRefusal() => UntilNextChange(Refusal.Mounted(Path, [], new IoResult(NtStatus.InvalidDeviceState).Win32Error));

    public Refusal? ExamineMounted(LockOptions options) => RefuseDisc(options, out _);

    public Refusal? Unmount(LockOptions options)
    {
        device.SetMounted(false);
        return null;
    }

    private Refusal? RefuseDisc(LockOptions options, out Disc? disc)
    {
        disc = null;
        judge ??= new DiscJudge(Path, new IoResult(NtStatus.NoMediaInDevice).Win32Error);
        var target = new VirtualTarget(device);
        string generation = $"{device.Insertions}/{device.HasDisc}";
        CancellationToken spunUp = device.Loaded is { IsReady: false } loaded ? loaded.SpunUp : default;
        Refusal? refusal = judge.Recall(options, generation) ?? judge.AwaitReady(target, generation) ?? judge.Examine(target, options, out disc);
        return refusal is null ? null : UntilNextChange(refusal, spunUp);
    }

    private Refusal UntilNextChange(Refusal refusal, CancellationToken sooner = default)
    {
        CancellationToken change = device.NextChange;
        return refusal with { WakeOnChange = WakeOnChange };

        void WakeOnChange(Wakeup wakeup)
        {
            wakeup.On(change);
            wakeup.On(sooner);
            if (refusal.Unmet == Needs.OtherDisc)
            {
                judge!.WatchDuring(wakeup);
            }
        }
    }
}
