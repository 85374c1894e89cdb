using DiscLock.Backend;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Mounts;
using DiscLock.Linux.Native;
using DiscLock.Threading;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Monitoring;

/// <summary>
/// Attends a locked device on a thread that sleeps until the device is opened, closed or unmounted: it serves
/// the <see cref="Loans"/>, and acts on the <see cref="DriveUse"/>. All members are thread-safe.
/// </summary>
internal sealed class DeviceMonitor(ILinuxDrive drive, IMonitored locks, LockWarnings warnings, Lock sync)
{
    private Running? running;
    private Thread? thread;
    private bool hasEnded;

    /// <summary>Whether anyone is known to have the drive open. It may lag a moment.</summary>
    public bool IsOpen => running?.Use.IsOpen == true;

    /// <summary>From now on no open or close is missed, though none is acted on before <see cref="Start"/>.</summary>
    /// <param name="isLate">Whether a close may already have been missed.</param>
    public void Watch(bool isLate) => Guarded(() =>
    {
        if (running is not null || !locks.NeedsMonitor)
        {
            return;
        }

        SafeFileHandle wake = EventFd.Create();
        var loans = new Loans(drive, locks, warnings);
        var use = new DriveUse(drive, locks, loans);
        if (use.Events is null)
        {
            warnings.Add($"a second read of {drive.Path} may come from memory, and its door may stay locked: inotify is not available ({Errno.Text(Errno.Last)})");
        }

        if (isLate)
        {
            use.AssumeUse();
        }

        running = new Running(loans, use, wake, Files.Open(MountTable.OwnPath, O_RDONLY));
    });

    /// <summary>Starts the thread, unless it runs or the lock has ended.</summary>
    public void Start() => Guarded(() =>
    {
        Watch(isLate: true);
        if (running is { } state)
        {
            thread ??= OwnThread.Start("disclock-monitor", () => Run(state));
        }
    });

    /// <summary>Acts on every close so far. After it, a new process of the job cannot overtake us.</summary>
    public void CatchUp() => Change(static _ => false);

    /// <summary>Has the thread look at once whether a call is done.</summary>
    public void Wake() => Change(static _ => true);

    /// <summary>Before the job's exclusive open: whether we have the claim on that node, taking it back first if it is lent.</summary>
    public bool PrepareOpen(NodeId node)
    {
        bool isOurs = false;
        Change(state =>
        {
            isOurs = locks.Claims.Find(claim => claim.Node == node) is { } claim && state.Loans.Of(claim).TryTakeBack();
            if (isOurs)
            {
                locks.Door?.LockForUse();
            }

            return false;
        });
        return isOurs;
    }

    /// <summary>Drops some claims until a call is done, and for as long as the job then has them.</summary>
    public void StepAside(Predicate<Claim> which, Borrower borrower) => Change(state =>
    {
        List<Claim> claims = locks.Claims.FindAll(which);
        claims.ForEach(claim => state.Loans.Of(claim).Lend(borrower));
        if (claims.Count > 0 && borrower.Mounts)
        {
            state.Use.ExpectMount();
        }

        return true;
    });

    /// <inheritdoc cref="Loans.ShareFlocks"/>
    public void ShareFlocks(Borrower borrower) => Change(state =>
    {
        state.Loans.ShareFlocks(borrower);
        return true;
    });

    /// <summary>For a <c>flock</c> of an unknown file, which can mean the drive only while that is open.</summary>
    public void GiveUpFlocks(Borrower borrower) => Change(state =>
    {
        if (state.Use.MayBeOpen)
        {
            state.Loans.GiveUpFlocks(borrower);
        }

        return true;
    });

    /// <summary>Runs an action on the lock's descriptors, unless it has ended.</summary>
    public void Guarded(Action action)
    {
        lock (sync)
        {
            try
            {
                if (!hasEnded)
                {
                    action();
                }
            }
            catch (Exception failure) when (failure is IOException or OutOfMemoryException or ObjectDisposedException)
            {
                // Out of descriptors or threads, or the holder has closed the lock's handle. That must not end its process.
                warnings.Add($"cannot attend {drive.Path}: {failure.Message}");
            }
        }
    }

    /// <summary>After this, nothing here touches the lock's descriptors.</summary>
    public void End()
    {
        lock (sync)
        {
            if (running is { } state && !hasEnded)
            {
                // It is the thread that closes what we watch with.
                Start();
                Guarded(() => state.Use.Update(mountsChanged: false));
                EventFd.Signal(state.Wake);
            }

            hasEnded = true;
        }
    }

    /// <summary>Returns when to be called again.</summary>
    private static TimeSpan Step(Running state)
    {
        TimeSpan loans = state.Loans.Step(state.Use.IsOpen);
        TimeSpan door = state.Use.FreeDoor();
        return loans < door ? loans : door;
    }

    /// <summary>Catches up, and then makes a change, which says whether the thread must look again.</summary>
    private void Change(Func<Running, bool> change)
    {
        Start();
        Guarded(() =>
        {
            if (running is not { } state)
            {
                return;
            }

            bool mustLook = state.Use.Update(mountsChanged: false);
            if (mustLook)
            {
                Step(state);
            }

            mustLook |= change(state);
            if (mustLook)
            {
                EventFd.Signal(state.Wake);
            }
        });
    }

    private void Run(Running state)
    {
        // Closing an inotify instance takes milliseconds, which this thread can spare and the holder cannot.
        using DriveUse use = state.Use;
        using SafeFileHandle wake = state.Wake;
        using SafeFileHandle? mounts = state.Mounts;
        PollFd[] fds = [new(mounts?.Number() ?? -1, POLLPRI), new(use.Events?.Descriptor.Number() ?? -1, POLLIN), new(wake.Number(), POLLIN)];
        bool mountsChanged = true;
        while (true)
        {
            TimeSpan next = TimeSpan.FromSeconds(1);
            lock (sync)
            {
                if (hasEnded)
                {
                    return;
                }

                EventFd.Reset(wake);
                Guarded(() =>
                {
                    use.Update(mountsChanged);
                    next = Step(state);
                });
            }

            fds[0].Revents = 0;
            Files.Poll(fds, next == TimeSpan.MaxValue ? null : next);
            mountsChanged = fds[0].Revents != 0;
        }
    }

    private sealed record Running(Loans Loans, DriveUse Use, SafeFileHandle Wake, SafeFileHandle? Mounts);
}
