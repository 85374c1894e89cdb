using DiscLock.Backend;
using DiscLock.Scsi;
using DiscLock.Windows.Native;
using DiscLock.Windows.Storage;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Devices;

/// <summary>Tells whether a drive has the disc that a caller asks for. A waiter asks once a second whether there is one, and reads each disc once.</summary>
internal sealed class DiscCheck(Device device)
{
    private readonly DiscJudge judge = new(device.Path, ERROR_NOT_READY);
    private uint? changes;

    /// <summary>What the last attempt read, if it had to.</summary>
    public Disc? Found { get; set; }

    /// <param name="open">The drive, or null if we may not send it commands.</param>
    /// <param name="options">The call's options.</param>
    public Refusal? Refuse(SafeFileHandle? open, LockOptions options)
    {
        Refusal? refusal = open is null ? RefuseUnread(options) : Examine(open, options);
        return refusal is null ? null : refusal with { Poll = 2 * DeviceRefusals.Poll };
    }

    private Refusal? Examine(SafeFileHandle open, LockOptions options)
    {
        ScsiResult answer = DiscPresence.Ask(open, new Deadline()) switch
        {
            true => default,
            false => ScsiResult.Failure(Mmc.NotReady, Mmc.MediumNotPresent),
            null => ScsiResult.Failure(Mmc.NotReady, Mmc.LogicalUnitNotReady, Mmc.BecomingReady),
        };

        // The driver may have taken the news of a change. Its count cannot serve as a generation: it misses what a job takes under a turn.
        if (answer.IsGood && options.DiscKinds is not null && DiscPresence.CountChanges(open, new Deadline()) is var now && now != changes)
        {
            changes = now;
            judge.Forget();
        }

        if ((judge.AwaitReady(answer, generationNow: null, TimeProvider.System) ?? judge.Recall(options, generationNow: null)) is { } known)
        {
            return known;
        }

        // A job is told what the disc is.
        Refusal? refusal = judge.Examine(device.TargetOn(open), options, out Disc? disc, mustRead: options.ForCommand);
        Found = disc;
        return refusal;
    }

    private Refusal? RefuseUnread(LockOptions options) => device.Driver.HasDiscForReader(new Deadline()) switch
    {
        false => Refusal.NoDisc(device.Path, ERROR_NOT_READY),
        null => Refusal.NotReady(device.Path, ERROR_NOT_READY),
        true when options.DiscKinds is null => null,
        true => new(DriveLockReason.Denied, $"not allowed to open {device.Path} for writing, which telling the kind of its disc needs; try as an administrator", ERROR_ACCESS_DENIED),
    };
}
