using DiscLock.Backend;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Mounts;
using DiscLock.Linux.Native;
using DiscLock.Threading;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Monitoring;

/// <summary>
/// Attends a locked device: lends its kernel locks to the job, takes them back, and acts on the job's closes.
/// Its thread sleeps until the device is opened, closed or unmounted. All members are thread-safe.
/// </summary>
internal sealed class DeviceMonitor(ILinuxDrive drive, IMonitored locks, LockWarnings warnings)
{
    private const uint Closes = IN_CLOSE_WRITE | IN_CLOSE_NOWRITE;

    private readonly Lock sync = new();
    private readonly List<Loan> loans = [];
    private OpenEvents? events;
    private LastClose? lastClose;
    private Strangers? strangers;
    private BlockedFlocks? blocked;
    private SafeFileHandle? wake;
    private bool hasEnded, isMounted, mayBeMounted;

    /// <summary>Starts the thread, unless it runs or the lock has ended.</summary>
    /// <param name="isLate">Whether a close may already have been missed.</param>
    public void Start(bool isLate = true) => Guarded(() =>
    {
        if (wake is not null || !locks.NeedsMonitor)
        {
            return;
        }

        wake = EventFd.Create();
        lastClose = locks.NewLastClose();
        blocked = locks.Claims.Count == 0 && locks.IsOfJob is { } isOfJob ? new BlockedFlocks(isOfJob) : null;
        events = OpenEvents.Watch(locks.WatchedPaths);
        if (events is null)
        {
            warnings.Add($"a second read of {drive.Path} may come from memory, and its door may stay locked: inotify is not available ({Errno.Text(Errno.Last)})");
        }

        if (isLate)
        {
            lastClose?.Closed(wasWritable: true);
        }

        locks.Flocks.ForEach(flock => LoanOf(flock));
        locks.Claims.ForEach(claim => LoanOf(claim));
        OwnThread.Start("disclock-monitor", Run);
    });

    /// <summary>Acts on every close so far. After it, a new process of the job cannot overtake us.</summary>
    public void CatchUp()
    {
        Start();
        Guarded(() =>
        {
            bool wasUnmounted = mayBeMounted && NoteMounts();
            if (Drain() || wasUnmounted)
            {
                Step();
                Signal();
            }
        });
    }

    /// <summary>Before the job's exclusive open: whether we have the claim on that node, taking it back first if it is lent.</summary>
    public bool PrepareOpen(NodeId node)
    {
        bool isOurs = false;
        CatchUp();
        Guarded(() =>
        {
            isOurs = locks.Claims.Find(claim => claim.Node == node) is { } claim && LoanOf(claim).TryTakeBack();
            if (isOurs)
            {
                locks.Door?.LockForUse();
            }
        });
        return isOurs;
    }

    /// <summary>Drops some claims until a call is done, and for as long as the job then has them.</summary>
    public void StepAside(Predicate<Claim> which, Borrower borrower)
    {
        CatchUp();
        Guarded(() =>
        {
            foreach (Claim claim in locks.Claims.FindAll(which))
            {
                LoanOf(claim).Lend(borrower);
                mayBeMounted |= borrower.Mounts;
            }

            Signal();
        });
    }

    /// <param name="borrower">The call.</param>
    /// <param name="toUdev">Whether to share the flock, and not to give it up. That is done only while someone has the drive open.</param>
    public void LendFlocks(Borrower borrower, bool toUdev)
    {
        CatchUp();
        Guarded(() =>
        {
            foreach (LendableFlock flock in toUdev || events?.Balance != 0 ? locks.Flocks : [])
            {
                if (!toUdev && Strangers.WaitFor(flock, borrower))
                {
                    WarnOfBlockedFlock();
                    continue;
                }

                flock.StaysShared = toUdev;
                LoanOf(flock).Lend(borrower);
            }

            Signal();
        });
    }

    /// <summary>Has the thread look at once whether a call is done.</summary>
    public void Wake() => Guarded(Signal);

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
            if (wake is not null)
            {
                Guarded(() => Drain());
                Guarded(Signal);
            }

            hasEnded = true;
        }
    }

    private void Signal()
    {
        if (wake is not null)
        {
            EventFd.Signal(wake);
        }
    }

    private Loan LoanOf(ILendable part)
    {
        if (loans.Find(loan => loan.Part == part) is not { } found)
        {
            found = new Loan(part, locks.NoteChange);
            loans.Add(found);
        }

        return found;
    }

    private void Run()
    {
        // Closing an inotify instance takes milliseconds, which this thread can spare and the holder cannot.
        using OpenEvents? opens = events;
        using SafeFileHandle signal = wake!;
        using SafeFileHandle? mounts = OpenMountTable();
        PollFd[] fds = [new(mounts?.Number() ?? -1, POLLPRI), new(opens?.Descriptor.Number() ?? -1, POLLIN), new(signal.Number(), POLLIN)];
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

                EventFd.Reset(signal);
                Guarded(() =>
                {
                    if (mountsChanged)
                    {
                        bool wasMounted = isMounted;
                        NoteMounts();
                        if (wasMounted != isMounted)
                        {
                            LetUdevInForUdisks();
                        }

                        loans.ForEach(loan => loan.Hurry());
                    }

                    Drain();
                    next = Step();
                });
            }

            fds[0].Revents = 0;
            Files.Poll(fds, next == TimeSpan.MaxValue ? null : next);
            mountsChanged = fds[0].Revents != 0;
        }
    }

    private SafeFileHandle? OpenMountTable()
    {
        SafeFileHandle? table = null;
        Guarded(() => table = Files.Open(MountTable.OwnPath, O_RDONLY));
        return table;
    }

    /// <summary>A mount opens and closes the device unseen by inotify. Returns whether one may have ended.</summary>
    private bool NoteMounts()
    {
        isMounted = drive.IsMounted;
        bool hasEndedMount = mayBeMounted && !isMounted;
        if (hasEndedMount)
        {
            locks.Door?.NoteOpen();
            lastClose?.Closed(wasWritable: false);
        }

        mayBeMounted = isMounted || (mayBeMounted && loans.Exists(loan => loan.HasCalls));
        return hasEndedMount;
    }

    /// <summary>Returns whether anything was closed.</summary>
    private bool Drain()
    {
        uint kinds = events?.Drain() ?? 0;
        if ((kinds & IN_OPEN) != 0)
        {
            locks.Door?.NoteOpen();
            blocked?.NoteOpen();
        }

        // While the disc is mounted, no close is the last.
        if ((kinds & Closes) != 0 && !isMounted)
        {
            lastClose?.Closed(wasWritable: (kinds & IN_CLOSE_WRITE) != 0);
        }

        if ((kinds & Closes) != 0)
        {
            loans.ForEach(loan => loan.Hurry());
        }

        return (kinds & Closes) != 0;
    }

    /// <summary>Returns when to be called again.</summary>
    private TimeSpan Step()
    {
        loans.RemoveAll(loan => loan.Part is Claim ended && !locks.Claims.Contains(ended));
        TimeSpan next = LendFlockToBlockedJob();
        foreach (Loan loan in loans)
        {
            if (!loan.TryTakeBack() && loan.IsNewlyOverdue() && loan.Borrower is { } borrower && drive.IsPresent)
            {
                strangers ??= new Strangers(drive);
                string? warning = loan.Part is Claim claim ? strangers.Find(claim, loan, borrower) : strangers.Find((LendableFlock)loan.Part, borrower);
                if (warning is not null && !loan.TryTakeBack())
                {
                    warnings.Add(warning);
                }
            }

            next = Min(next, loan.NextLook());
        }

        // Whoever has a claim of ours uses the drive, or is about to, as a mount that has not yet shown up.
        if (lastClose is null || locks.Claims.Exists(claim => claim.IsLent))
        {
            return next;
        }

        // Without a claim there is no filter, so the job may use sudo.
        return Min(next, lastClose.FreeDoor(mayHaveHiddenUser: events?.Balance > 0 && locks.Claims.Count == 0));
    }

    /// <summary>udisks waits for udev after it has mounted or unmounted. Under an advisory lock no filter has told us that the job asked it to.</summary>
    private void LetUdevInForUdisks()
    {
        if (locks is not { Claims.Count: 0, IsOfJob: { } isOfJob } || Udisks.FindClient(isOfJob) is not { } client)
        {
            return;
        }

        foreach (LendableFlock flock in locks.Flocks)
        {
            flock.StaysShared = true;
            LoanOf(flock).Lend(client);
        }
    }

    private TimeSpan LendFlockToBlockedJob()
    {
        if (blocked is null || locks.Flocks is not [var flock, ..])
        {
            return TimeSpan.MaxValue;
        }

        if (blocked.Find(flock, isOpen: events?.Balance > 0, WarnOfBlockedFlock) is { } waiter)
        {
            flock.StaysShared = false;
            LoanOf(flock).Lend(waiter);
        }

        return blocked.NextLook;
    }

    private void WarnOfBlockedFlock() =>
        warnings.Add($"the job's flock on {drive.Path} waits for this lock, and cannot be let past another program's; end that program, or leave out the job's flock");

    private static TimeSpan Min(TimeSpan a, TimeSpan b) => a < b ? a : b;
}
