using System.Text;
using DiscLock.Backend;
using DiscLock.Protocol;
using DiscLock.Scsi;
using DiscLock.Windows.Holding;
using DiscLock.Windows.Jobs;
using DiscLock.Windows.Native;
using DiscLock.Windows.Turns;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Devices;

/// <summary>One attempt to lock a drive, in each of the three ways: the driver's lock, a turn alone, or an inherited handle.</summary>
internal sealed class DeviceLocker(Device device)
{
    private const Protection DriverLock = Protection.DiscLockUsers | Protection.Mounts | Protection.ExclusiveOpens | Protection.MediaPolling | Protection.AllAccess;

    private readonly DiscCheck disc = new(device);

    public Attempt TryLock(string name, LockOptions options)
    {
        disc.Found = null;
        PublishedRecord? enclosing = device.Turns.Enclosing.LastOrDefault();
        if (enclosing?.Lock.Protection.HasFlag(Protection.AllAccess) == true)
        {
            return Adopt(enclosing, name, options);
        }

        // Under the driver's lock only our handle could reach the drive, and so no unmodified command.
        bool turnOnly = options.Advisory || (options.ForCommand && !options.PassHandle);
        using var open = new Owned<SafeFileHandle>(device.Driver.OpenAndQuery(new Deadline(), out DriverLockState state));
        Refusal? refusal = device.Refusals.For(state);
        if (refusal?.Reason == DriveLockReason.Denied && !device.Driver.MayRead(new Deadline()))
        {
            return device.Refusals.ForClosedDrive();
        }

        bool isOutOfReach = refusal?.Reason is DriveLockReason.Denied or DriveLockReason.Unsupported;
        if (refusal is not null && !(turnOnly && isOutOfReach))
        {
            return refusal;
        }

        if (options.WithDisc && disc.Refuse(open.Value, options) is { } noDisc)
        {
            return noDisc;
        }

        if (options.Idle && enclosing is null && OptionChecks.RefuseIfOpen(device.Path, device.Openers()) is { } busy)
        {
            return busy;
        }

        if (!turnOnly)
        {
            return TakeDriverLock(open, enclosing, name, options);
        }

        Attempt attempt = TakeTurn(open, enclosing, name, options);
        if (refusal is not null)
        {
            attempt.Held?.Warnings.Add(refusal.Reason == DriveLockReason.Denied
                ? $"not allowed to open {device.Path} for writing, so a burner will fail, and another program's lock shows without its name"
                : $"{refusal.Message}, so only DiscLock's own users were waited for");
        }

        return attempt;
    }

    /// <summary>Sends a caller's own lock request, and gives the driver's answer.</summary>
    public WindowsLock? LockRaw(ReadOnlySpan<byte> request, out IoResult result)
    {
        using var open = new Owned<SafeFileHandle>(device.Open());
        string name = Encoding.ASCII.GetString(ExclusiveAccess.NameIn(request[ExclusiveAccess.AccessSize..]));
        using var turn = new Owned<Turn>(device.Turns.TryTake(device.Turns.Enclosing.LastOrDefault(), name, DriverLock, LockOptions.Default));
        if (turn.Value is null)
        {
            // The driver knows nothing of turns, so this is its answer to a locked drive, given for it.
            bool isOverMount = !ExclusiveAccess.HasFlag(request, ExclusiveAccess.IgnoreVolume) && device.Volume.IsMounted == true;
            result = new(isOverMount ? NtStatus.InvalidDeviceState : NtStatus.AccessDenied);
            return null;
        }

        result = Handles.Control(open.Value!, ExclusiveAccess.ControlCode, request, []);
        return result.IsSuccess ? Grant(turn.Keep()!, new(turn.Value.Handles) { File = open.Keep(), OwnsDriverLock = true }) : null;
    }

    private static IoResult SendLock(SafeFileHandle open, string name, bool ignoresMount) => new Deadline().Control(
        open, ExclusiveAccess.ControlCode, ExclusiveAccess.Request(ExclusiveAccess.LockDevice, ignoresMount ? ExclusiveAccess.IgnoreVolume : 0, name), []);

    private Attempt TakeDriverLock(Owned<SafeFileHandle> open, PublishedRecord? enclosing, string name, LockOptions options)
    {
        // The driver would lock over another program's volume lock too, and deny that burner its next write.
        if (options.IgnoreMount && device.Volume.IsLocked())
        {
            return device.Refusals.ForLockedVolume();
        }

        using var turn = new Owned<Turn>(device.Turns.TryTake(enclosing, name, DriverLock, options));
        if (turn.Value is null)
        {
            return device.Turns.Refusal;
        }

        IoResult result = SendLock(open.Value!, name, options.IgnoreMount);
        bool dismounts = result.Status == NtStatus.InvalidDeviceState && options.Unmount;
        if (dismounts)
        {
            // Explorer mounts the disc again as soon as the volume is closed, so the lock must come before that.
            using SafeFileHandle? volume = device.Volume.TryDismount(out bool isLocked);
            if (volume is null)
            {
                return RefuseMount(isLocked, options);
            }

            result = SendLock(open.Value!, name, ignoresMount: true);
        }

        if (!result.IsSuccess)
        {
            turn.Dispose();
            return Explain(result, options);
        }

        Announcement? announcement = device.Announces == AnnouncementRule.Driver ? null : Plan(open.Value!, turn.Value, dismounts);
        return Grant(turn.Keep()!, new(turn.Value.Handles) { File = open.Keep(), OwnsDriverLock = true, Announcement = announcement });
    }

    private Refusal Explain(IoResult refused, LockOptions options)
    {
        if (refused.Status == NtStatus.InvalidDeviceState)
        {
            return RefuseMount(device.Volume.IsLocked(), options);
        }

        if (refused.Status != NtStatus.AccessDenied)
        {
            return device.Refusals.ForError(refused.Win32Error);
        }

        // That means "locked" or "not allowed". Only a query tells which.
        DriverLockState state = device.Driver.QueryLock(new Deadline());
        return device.Refusals.For(state) ?? device.Refusals.ForDeniedLock();
    }

    private Attempt TakeTurn(Owned<SafeFileHandle> open, PublishedRecord? enclosing, string name, LockOptions options)
    {
        // An unmount finds a volume lock by itself.
        if (enclosing is null && !options.Unmount && device.Volume.IsLocked())
        {
            return device.Refusals.ForLockedVolume();
        }

        // Every readable disc is mounted, and a command that opens the drive itself expects that.
        bool mindsMount = enclosing is null && options is { ForCommand: false, OwnerPid: null, IgnoreMount: false, Unmount: false };
        if (mindsMount && device.Volume.IsMounted == true)
        {
            return RefuseMount(isLocked: false, options);
        }

        using var mediaChange = new Owned<SafeFileHandle>(device.Driver.DisableMediaChange(new Deadline(), out int error));
        if (error == ERROR_SEM_TIMEOUT)
        {
            return device.Refusals.ForError(error);
        }

        Protection protection = Protection.DiscLockUsers | (error == 0 ? Protection.MediaPolling : 0);
        using var turn = new Owned<Turn>(device.Turns.TryTake(enclosing, name, protection, options));
        if (turn.Value is null)
        {
            return device.Turns.Refusal;
        }

        // A turn cannot keep Explorer from mounting the disc again.
        bool dismounts = options.Unmount && device.Volume.IsMounted != false;
        if (dismounts)
        {
            using SafeFileHandle? volume = device.Volume.TryDismount(out bool isLocked);
            if (volume is null)
            {
                return RefuseMount(isLocked, options);
            }
        }

        Announcement? announcement = open.Value is null ? null : Plan(open.Value, turn.Value, dismounts);
        WindowsLock held = Grant(turn.Keep()!, new(turn.Value.Handles) { File = open.Keep(), MediaChange = mediaChange.Keep(), Announcement = announcement });
        if (error != 0)
        {
            held.Warnings.Add($"AutoPlay and polling stay on for {device.Path}: {Errors.Text(error)}");
        }

        return held;
    }

    private Attempt Adopt(PublishedRecord enclosing, string name, LockOptions options)
    {
        using var turn = new Owned<Turn>(device.Turns.TryTake(enclosing, name, DriverLock, options));
        if (turn.Value is null)
        {
            return device.Turns.Refusal;
        }

        using var inherited = new Owned<SafeFileHandle>(InheritedHandle.Find(device.Driver.Interface));
        if (inherited.Value is null)
        {
            return new Refusal(DriveLockReason.Denied, $"{device.Path} is locked by the enclosing \"{enclosing.Lock.Name}\", whose handle this process did not inherit", ERROR_ACCESS_DENIED);
        }

        if (options.WithDisc && disc.Refuse(inherited.Value, options) is { } noDisc)
        {
            return noDisc;
        }

        return Grant(turn.Keep()!, new(turn.Value.Handles) { File = inherited.Keep() });
    }

    private Refusal RefuseMount(bool isLocked, LockOptions options) =>
        isLocked ? device.Refusals.ForLockedVolume() : device.Refusals.ForMount(device.Volume.Mount, options.Unmount);

    private Announcement Plan(SafeFileHandle open, Turn turn, bool hasDismounted) =>
        Announcement.Begin(device.Drive, open, isJoined: turn.Enclosing is not null, isOwed: hasDismounted && device.Announces != AnnouncementRule.Change);

    private WindowsLock Grant(Turn turn, LockHandles parts)
    {
        IScsiTarget target = parts.File is null ? new ReopeningTarget(device.Path, device.Open, device.TargetOn) : device.TargetOn(parts.File);
        return new(turn, parts, target, HostedJob.Start)
        {
            Disc = disc.Found,
            IsJoined = turn.Enclosing is not null,
            Loss = new LossMonitor(ended => !ended.WaitHandle.WaitOne(PolledEvents.Interval) && !device.Drive.IsPresent),
        };
    }
}
