using DiscLock.Backend;
using DiscLock.Format;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Scsi;

namespace DiscLock.Linux.Devices;

/// <summary>Tells whether a drive has the disc that a caller asks for, and how to wait until then. It never moves the tray.</summary>
internal sealed class DiscCheck(DeviceDrive drive)
{
    private static readonly TimeSpan EmptyPoll = TimeSpan.FromSeconds(1);

    private readonly DiscJudge judge = new(drive.Path, Errno.ENOMEDIUM, () => new UdevDatabase(drive.Device).UnrecognisedFor);
    private readonly UdevWait udev = new(drive);
    private bool wasUnready;

    /// <summary>What the last attempt read, if it had to.</summary>
    public Disc? Found { get; private set; }

    // A drive does not announce a disc: either the kernel asks it at intervals, or we must. A rootless container hears nothing of the kernel's asking.
    private bool MustPoll => (drive.Device.IsOptical && !drive.Device.IsPolled) || UserNamespace.IsNested;

    private string? Sequence => drive.Device.Attribute("diskseq");

    /// <summary>Repeats the last refusal while its cause lasts, so that waiting claims nothing.</summary>
    public Refusal? StillRefused(LockOptions options)
    {
        if (!drive.Device.IsOptical)
        {
            return CheckSize(options);
        }

        if (udev.StillRefused(options) is { } unexamined)
        {
            return unexamined;
        }

        Refusal? known = judge.Recall(options, Sequence);
        bool mustAsk = known is null ? wasUnready : known.Unmet == Needs.OtherDisc && MustPoll;
        using SafeFileHandle? file = mustAsk ? drive.TryOpen(writable: false, 0, out _) : null;
        return UntilChanged(file is null ? known : AwaitReady(file) ?? judge.Recall(options, Sequence));
    }

    /// <summary>The first step of an attempt: there is a disc, and neither the drive nor udev is still at work on it.</summary>
    public Refusal? Check(SafeFileHandle file, LockOptions options) => drive.Device.IsOptical ? AwaitReady(file) ?? udev.Check(options) : CheckSize(options);

    /// <summary>The second step, once the drive is nobody else's: the disc is of the right kind.</summary>
    public Refusal? Examine(IScsiTarget target, LockOptions options)
    {
        Disc? disc = null;
        Refusal? refusal = options.WithDisc && drive.Device.IsOptical ? judge.Examine(target, options, out disc) : null;
        Found = disc;
        return UntilChanged(refusal);
    }

    /// <summary>Both steps, with no claim, since the mount has that. Null unless the disc is one that the caller would not take.</summary>
    public Refusal? ExamineMounted(LockOptions options)
    {
        if (StillRefused(options) is { } unchanged)
        {
            return unchanged;
        }

        using SafeFileHandle file = drive.OpenPlainly();
        return Check(file, options) ?? Examine(drive.TargetOf(file), options);
    }

    private Refusal? AwaitReady(SafeFileHandle file)
    {
        string before = drive.Device.DiscGeneration;
        Refusal? refusal = judge.AwaitReady(drive.TargetOf(file), Sequence);
        wasUnready = refusal is not null;
        return refusal is { Poll: null } ? Until(refusal, before) : refusal;
    }

    /// <summary>A plain block device counts as a data disc, while it has a size.</summary>
    private Refusal? CheckSize(LockOptions options)
    {
        string before = drive.Device.DiscGeneration;
        Refusal? refusal = drive.Device.HasCapacity ? DiscJudge.Refuse(drive.Path, DiscKind.Data, options) : Refusal.NoDisc(drive.Path, Errno.ENOMEDIUM);
        return refusal is null ? null : Until(refusal, before);
    }

    private Refusal Until(Refusal refusal, string generation) => refusal with
    {
        Poll = MustPoll ? EmptyPoll : null,
        WakeOnChange = wakeup => Uevents.WakeOnChange((PollWakeup)wakeup, () => drive.Device.DiscGeneration != generation || !drive.IsPresent, drive.Device.Id),
    };

    private Refusal? UntilChanged(Refusal? refusal)
    {
        if (refusal is not { Unmet: Needs.OtherDisc })
        {
            return refusal;
        }

        string? sequence = Sequence;
        return refusal with { Poll = MustPoll ? EmptyPoll : null, WakeOnChange = wakeup => WakeOnOtherDisc((PollWakeup)wakeup, sequence) };
    }

    private void WakeOnOtherDisc(PollWakeup wakeup, string? sequence)
    {
        judge.WatchDuring(wakeup);

        // A new sequence number speaks for itself. Before Linux 5.15 there is none, and a rescan leaves it as it is.
        Uevents.WakeOnKernelEvent(wakeup, drive.Device.Id, () =>
        {
            if (Sequence == sequence)
            {
                judge.Forget();
            }
        });
        wakeup.Within(Sequence != sequence || !drive.IsPresent ? TimeSpan.Zero : TimeSpan.MaxValue);
        if (judge.IsFinal)
        {
            return;
        }

        // A holder may burn or blank the disc, which the kernel does not announce.
        wakeup.On(wakeup.Own(drive.Names.Subscribe()), matters: () =>
        {
            judge.Forget();
            return true;
        });
        if (drive.FindHolder() is not null)
        {
            judge.Forget();
            wakeup.Within(TimeSpan.Zero);
        }
    }
}
