using DiscLock.Format;
using DiscLock.Text;
using DiscLock.Threading;

namespace DiscLock.Backend;

/// <summary>Why one attempt failed, and what a waiter should do about it.</summary>
internal sealed record Refusal(DriveLockReason Reason, string Message, int NativeCode = 0, LockOwner? Holder = null)
{
    /// <summary>How long even a caller that does not wait keeps trying, because the cause is likely to pass.</summary>
    public TimeSpan Grace { get; init; }

    /// <summary>How often to look again, where the system gives no notice.</summary>
    public TimeSpan? Poll { get; init; }

    /// <summary>Makes a wakeup fire when the cause may be gone. It must fire too if that has already happened.</summary>
    public Action<Wakeup>? WakeOnChange { get; init; }

    /// <summary>Finds the full story. It may search all processes, so it runs only for a refusal that is reported.</summary>
    public Func<Refusal>? Diagnose { get; init; }

    /// <summary>What the caller asked for that the drive lacks, although nobody has locked it.</summary>
    public Needs Unmet { get; init; }

    public NtStatus Status => StatusOf(Reason);

    public static NtStatus StatusOf(DriveLockReason reason) => reason switch
    {
        DriveLockReason.Busy or DriveLockReason.Denied => NtStatus.AccessDenied,
        DriveLockReason.Mounted => NtStatus.InvalidDeviceState,
        DriveLockReason.Absent => NtStatus.DeviceNotConnected,
        DriveLockReason.Unsupported => NtStatus.NotSupported,
        DriveLockReason.NoDisc => NtStatus.NoMediaInDevice,
        _ => NtStatus.IoDeviceError,
    };

    public static Refusal Locked(string path, LockOwner? owner, IReadOnlyList<DriveOpener>? openers = null, int nativeCode = 0) =>
        new(DriveLockReason.Busy, $"{path} is locked by {Wording.Holder(owner, openers ?? [])}", nativeCode, owner);

    public static Refusal Open(string path, IReadOnlyList<DriveOpener> openers, int nativeCode = 0) =>
        new(DriveLockReason.Busy, $"{path} is open in {Wording.Processes(openers)}", nativeCode) { Unmet = Needs.Idle };

    public static Refusal NoDisc(string path, int nativeCode = 0) => new(DriveLockReason.Busy, $"{path} has no disc", nativeCode) { Unmet = Needs.Disc };

    public static Refusal NotReady(string path, int nativeCode = 0) =>
        new(DriveLockReason.Busy, $"{path} is not yet ready to read its disc", nativeCode) { Unmet = Needs.Disc };

    public static Refusal Mounted(string path, IReadOnlyList<DriveMount> mounts, int nativeCode = 0) =>
        new(DriveLockReason.Mounted, mounts.Count == 0 ? $"{path} is mounted" : $"{path} is mounted on {Wording.Mounts(mounts)}", nativeCode);

    public static Refusal Unplugged(string path, int nativeCode = 0) => new(DriveLockReason.Absent, $"{path} was unplugged", nativeCode);

    public Refusal Diagnosed()
    {
        Refusal? story = Diagnose?.Invoke();
        return story is null ? this : this with { Reason = story.Reason, Message = story.Message, NativeCode = story.NativeCode, Holder = story.Holder, Diagnose = null };
    }

    public DriveLockException ToException() => new(Reason, Message, NativeCode, Holder) { AwaitsDisc = Unmet == Needs.Disc };
}
