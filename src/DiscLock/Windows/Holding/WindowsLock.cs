using System.Diagnostics;
using DiscLock.Backend;
using DiscLock.Protocol;
using DiscLock.Scsi;
using DiscLock.Windows.Jobs;
using DiscLock.Windows.Native;
using DiscLock.Windows.Turns;

namespace DiscLock.Windows.Holding;

/// <summary>A lock on Windows: a turn, and the open drive or image unless a command is to open that itself.</summary>
internal sealed class WindowsLock(Turn turn, SafeFileHandle? file, Func<SafeFileHandle, IScsiTarget> target) : HeldLock, IDisposable
{
    private readonly Lock mutex = new();
    private readonly List<Keeper> keepers = [];
    private bool isShared;

    public PublishedRecord Record => turn.Record;

    /// <summary>Whether we took the driver's lock, as against adopting it or leaving it alone.</summary>
    public bool OwnsDriverLock { get; init; }

    /// <summary>The handle that keeps AutoPlay off.</summary>
    public SafeFileHandle? MediaChange { get; init; }

    public LossMonitor? Loss { get; init; }

    /// <summary>True once our own handles are closed, as after a job's <c>disclock unlock</c>.</summary>
    public bool IsClosed { get; private set; }

    public override Protection Protection => Record.Lock.Protection;

    public override SafeFileHandle Handle { get; } = file ?? new SafeFileHandle();

    public override CancellationToken Lost => Loss?.Token ?? CancellationToken.None;

    public override IScsiTarget Target => target(Handle);

    public override Process Start(ProcessStartInfo start) => JobStart.InHost(this, start);

    /// <summary>Duplicates the lock for a job. From now on it ends with the last duplicate.</summary>
    public LockCopy Share()
    {
        lock (mutex)
        {
            ObjectDisposedException.ThrowIf(IsClosed, typeof(WindowsLock));
            turn.MakeJoinable();
            isShared = true;
            SafeFileHandle? device = Protection.HasFlag(Protection.AllAccess) ? file : null;
            return new(Record.InnerTurnName, NamedObjects.CreateSignal(Record.UnlockName), [.. turn.Handles.Select(name => Copy(name)!)], Copy(device), OwnsDriverLock, Copy(MediaChange));
        }
    }

    /// <summary>Notes a keeper on one of our threads, so that a release need not wait for it to see that its job is over.</summary>
    public void Add(Keeper keeper)
    {
        lock (mutex)
        {
            keepers.Add(keeper);
        }
    }

    public void Remove(Keeper keeper)
    {
        lock (mutex)
        {
            keepers.Remove(keeper);
        }
    }

    /// <summary>Closes our own handles. <see cref="Lost"/> goes on working.</summary>
    public void Close()
    {
        lock (mutex)
        {
            // A close would unlock too, but not while someone's status holds a duplicate for a moment.
            if (OwnsDriverLock && !isShared && !Handle.IsClosed)
            {
                new Deadline().Control(Handle, ExclusiveAccess.ControlCode, ExclusiveAccess.Request(ExclusiveAccess.UnlockDevice), []);
            }

            IsClosed = true;
            Handle.Dispose();
            MediaChange?.Dispose();
            turn.Dispose();
        }
    }

    public void Dispose()
    {
        Loss?.Dispose();
        Close();
        Keeper[] running;
        lock (mutex)
        {
            running = [.. keepers];
        }

        Array.ForEach(running, keeper => keeper.EndWhatIsOver());
    }

    private static SafeFileHandle? Copy(SafeFileHandle? handle)
    {
        if (handle is null)
        {
            return null;
        }

        return Handles.Duplicate(handle.DangerousGetHandle());
    }
}
