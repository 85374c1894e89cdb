using System.Text;
using DiscLock.Backend;
using DiscLock.ClassDriver;
using DiscLock.Protocol;

namespace DiscLock.Virtual;

/// <summary>The state that all handles of a <see cref="VirtualDrive"/> share. Callers hold <see cref="Requests"/>.</summary>
internal sealed class VirtualDevice(VirtualDisc? disc, TimeProvider time)
{
    private static int count;

    private readonly byte[] callerName = new byte[ExclusiveAccess.CallerLength];
    private DateTimeOffset since;
    private CancellationTokenSource? nextChange;

    public RequestSerializer Requests { get; } = new();

    public VirtualQueue Queue { get; } = new();

    public string Path { get; } = $"virtual:{Interlocked.Increment(ref count)}";

    public TimeProvider Time => time;

    /// <summary>The disc that is in, or was last. Null until there has been one.</summary>
    public VirtualDisc? Disc { get; set; } = disc;

    public LoadedDisc? Loaded { get; private set; } = disc is null ? null : new(disc, time);

    public bool HasDisc => Loaded is not null;

    public bool EjectFails { get; set; }

    public ScsiScript? Script { get; set; }

    public int Insertions { get; private set; }

    public bool IsMounted { get; private set; }

    public bool IsPlugged { get; private set; } = true;

    /// <summary>Whether the disc lies in an open tray, so that loading brings it back.</summary>
    public bool IsEjected { get; private set; }

    public int OpenHandles { get; set; }

    /// <summary>Stands for the file object that a request lacks.</summary>
    public RuledHandle NoFileObject => field ??= new RuledHandle(new VirtualFileObject(this, exists: false));

    public VirtualFileObject? Holder { get; private set; }

    public ReadOnlySpan<byte> CallerName => callerName;

    public LockOwner? Owner => Holder is null
        ? null
        : new(Encoding.ASCII.GetString(ExclusiveAccess.NameIn(callerName)), Environment.ProcessId, Environment.UserName, since);

    /// <summary>The events that each watch has yet to collect.</summary>
    public List<List<DriveEvent>> Watches { get; } = [];

    /// <summary>Cancelled at the next change of any kind.</summary>
    public CancellationToken NextChange => (nextChange ??= new()).Token;

    public void RequirePlugged()
    {
        if (!IsPlugged)
        {
            throw Refusal.Unplugged(Path, new IoResult(NtStatus.DeviceNotConnected).Win32Error).ToException();
        }
    }

    public void SetHolder(VirtualFileObject? holder, ReadOnlySpan<byte> name)
    {
        Holder = holder;
        since = time.GetUtcNow();
        callerName.AsSpan().Clear();
        name.CopyTo(callerName);
    }

    public void SetMounted(bool mounted)
    {
        if (IsMounted != mounted)
        {
            IsMounted = mounted;
            Report(mounted ? DriveEventKind.Mounted : DriveEventKind.Unmounted);
        }
    }

    public void SetDisc(bool present, bool ejected = false)
    {
        IsEjected = ejected;
        if (HasDisc != present && Disc is not null)
        {
            SetMounted(false);
            Loaded?.Dispose();
            Loaded = present ? new(Disc, time) : null;
            Insertions += present ? 1 : 0;
            Report(present ? DriveEventKind.MediaArrived : DriveEventKind.MediaRemoved);
        }
    }

    /// <summary>Returns the lost lock's token source, to be cancelled outside <see cref="Requests"/>.</summary>
    public CancellationTokenSource? Unplug()
    {
        if (!IsPlugged)
        {
            return null;
        }

        IsPlugged = false;
        SetMounted(false);
        CancellationTokenSource? lost = Holder?.LostSource;
        if (Holder is not null)
        {
            SetHolder(null, []);
            Report(DriveEventKind.Unlocked);
        }

        Report(DriveEventKind.Removed);
        return lost;
    }

    public void PlugIn()
    {
        if (!IsPlugged)
        {
            IsPlugged = true;
            Report(DriveEventKind.Added);
        }
    }

    public void Report(DriveEventKind kind)
    {
        if (kind is DriveEventKind.Locked or DriveEventKind.Unlocked or DriveEventKind.MediaRemoved or DriveEventKind.MediaArrived)
        {
            Requests.Announce(kind);
        }

        foreach (List<DriveEvent> watch in Watches)
        {
            watch.Add(new DriveEvent(Path, kind, kind == DriveEventKind.Locked ? Owner : null) { Time = time.GetUtcNow() });
        }

        WakeWaiters();
    }

    public void WakeWaiters()
    {
        nextChange?.Cancel();
        nextChange = null;
    }
}
