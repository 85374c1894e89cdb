using System.Diagnostics;
using DiscLock.Discs;
using DiscLock.Format;
using DiscLock.Scsi;
using DiscLock.Text;
using DiscLock.Threading;

namespace DiscLock.Backend;

/// <summary>
/// Decides whether a drive has the disc that a caller asks for. It remembers how long the drive has been
/// trying to recognise its disc, and a disc of another kind, so that a waiter reads that only once.
/// </summary>
/// <param name="path">How the drive is shown.</param>
/// <param name="nativeCode">The system's error for a drive that has no disc.</param>
/// <param name="unrecognisedFor">How long ago the system found nothing on the present disc, so that each waiter in turn need not give it a minute.</param>
internal sealed class DiscJudge(string path, int nativeCode, Func<TimeSpan?>? unrecognisedFor = null)
{
    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(30), SpinUpPoll = TimeSpan.FromMilliseconds(250), NewsGrace = TimeSpan.FromMilliseconds(150);

    // Nobody changes or burns a disc in less time, so what we know of one outlives such a gap between two looks.
    private static readonly TimeSpan LongestGap = TimeSpan.FromSeconds(2);

    // Long enough to be sure that the system's word is about the disc that we see.
    private static readonly TimeSpan ShortestTrial = TimeSpan.FromSeconds(2);

    private long? notReadySince;
    private long lastSeen;
    private string? generation;
    private bool isReady;
    private (Patience? Call, Disc Disc, string? Generation, bool IsFinal)? refused;

    /// <summary>Whether no holder can make the refused disc another kind, or change it unnoticed.</summary>
    public bool IsFinal => refused is { IsFinal: true };

    private bool HasLookedAway => !IsFinal && Stopwatch.GetElapsedTime(lastSeen) > LongestGap;

    private Refusal NotReady => Refusal.NotReady(path, nativeCode) with { Poll = SpinUpPoll };

    /// <summary>Null for a kind that the caller takes.</summary>
    public static Refusal? Refuse(string path, DiscKind kind, LockOptions options) => options.DiscKinds is { } wanted && !wanted.Contains(kind)
        ? new(DriveLockReason.Busy, $"{path} has {Wording.Disc([kind])}, not {Wording.Disc(wanted)}") { Unmet = Needs.OtherDisc }
        : null;

    /// <summary>For a disc that may have been written.</summary>
    public void Forget() => refused = null;

    /// <summary>Asks whether the drive is ready. Null once it is, or will never be. For an empty drive the back end must say how to wait.</summary>
    /// <param name="target">The drive.</param>
    /// <param name="generationNow">Changes with the disc. Null where the system counts no changes.</param>
    public Refusal? AwaitReady(IScsiTarget target, string? generationNow)
    {
        ScsiResult result = target.Send([Mmc.TestUnitReady, 0, 0, 0, 0, 0], ScsiDirection.None, [], Timeout);
        return AwaitReady(result, generationNow, target.Time);
    }

    /// <inheritdoc cref="AwaitReady(IScsiTarget, string?)"/>
    /// <param name="answer">What the drive said to TEST UNIT READY.</param>
    /// <param name="generationNow">Changes with the disc.</param>
    /// <param name="time">The drive's clock.</param>
    public Refusal? AwaitReady(ScsiResult answer, string? generationNow, TimeProvider time)
    {
        Refusal? refusal = answer switch
        {
            // This is only the news of a change, and the next answer will be about the disc.
            { SenseKey: Mmc.UnitAttention } => NotReady with { Grace = NewsGrace },
            { Asc: Mmc.MediumNotPresent } => Refusal.NoDisc(path, nativeCode),

            // Formatting, blanking or closing a disc can take an hour, and says nothing against the disc.
            { Asc: Mmc.LogicalUnitNotReady, Ascq: Mmc.FormatInProgress or Mmc.OperationInProgress or Mmc.LongWriteInProgress } => NotReady,
            _ => null,
        };

        // Any other error is the drive's last word on the disc.
        bool isReadyNow = answer is not ({ SenseKey: Mmc.NotReady, Asc: Mmc.LogicalUnitNotReady } or { Status: Mmc.Busy });
        if (refusal is not null || isReadyNow != isReady || (generationNow is null && HasLookedAway))
        {
            Reset();
        }

        if (generationNow != generation)
        {
            notReadySince = null;
        }

        if (refused is null)
        {
            lastSeen = Stopwatch.GetTimestamp();
        }

        (isReady, generation) = (isReadyNow, generationNow);

        // The reader starts a drive that waits to be started.
        bool mayGoOn = isReady || IsOutOfTime(time) || answer.Ascq == Mmc.StartRequired;
        return refusal ?? (mayGoOn ? null : NotReady);
    }

    /// <summary>Repeats this call's refusal of a disc of another kind, without asking the drive. Null where it must be asked.</summary>
    /// <param name="options">The call's options.</param>
    /// <param name="generationNow">Changes with the disc.</param>
    public Refusal? Recall(LockOptions options, string? generationNow)
    {
        if (refused is not (var call, var disc, var then, _) || call != options.Patience || HasLookedAway)
        {
            return null;
        }

        if (generationNow == then)
        {
            lastSeen = Stopwatch.GetTimestamp();
            return Refuse(path, disc.Kind, options);
        }

        // All who let others pass wake now. This pause lets each show that it wants the drive again, so that they go in order.
        Reset();
        return NotReady;
    }

    /// <summary>Reads the disc if need be, once <c>AwaitReady</c> has let it through. Null if the caller takes it.</summary>
    /// <param name="target">The drive.</param>
    /// <param name="options">The call's options.</param>
    /// <param name="disc">What was read, if anything.</param>
    /// <param name="mustRead">Read it even for a caller who takes any kind.</param>
    public Refusal? Examine(IScsiTarget target, LockOptions options, out Disc? disc, bool mustRead = false)
    {
        disc = null;
        if (isReady && options.DiscKinds is null && !mustRead)
        {
            return null;
        }

        bool isKnown;
        try
        {
            isKnown = DiscReader.TryRead(target, out disc, options.Patience?.Cancellation ?? default);
        }
        catch (DriveLockException) when (isReady && options.DiscKinds is null)
        {
            // The drive takes no commands from us, but it has all that the caller asked for.
            return null;
        }

        lastSeen = Stopwatch.GetTimestamp();
        if (isKnown)
        {
            Reset();
        }
        else if (IsOutOfTime(target.Time))
        {
            disc = DiscReader.Unreadable;
        }

        if (disc is null)
        {
            // A disc that has just been taken out is found missing at the next look.
            return NotReady;
        }

        Refusal? refusal = Refuse(path, disc.Kind, options);
        refused = refusal is null ? null : (options.Patience, disc, generation, generation is not null && KeepsItsKind(target, disc));
        return refusal;
    }

    /// <summary>Counts a sleep as a look, for one that any change of the disc would end.</summary>
    public void WatchDuring(Wakeup wakeup) => wakeup.Own(new Watch(this));

    private static bool KeepsItsKind(IScsiTarget target, Disc disc) => disc.Kind is DiscKind.Audio or DiscKind.Data
        && new Examination(target, static () => Timeout, CancellationToken.None).CurrentProfile() is { IsPressed: true } or { IsWriteOnce: true };

    private void Reset() => (notReadySince, refused) = (null, null);

    private bool IsOutOfTime(TimeProvider time)
    {
        notReadySince ??= time.GetTimestamp();
        TimeSpan tried = time.GetElapsedTime(notReadySince.Value);
        return tried >= DiscReader.Patience || (tried >= ShortestTrial && unrecognisedFor?.Invoke() >= DiscReader.Patience);
    }

    private sealed class Watch(DiscJudge judge) : IDisposable
    {
        public void Dispose() => judge.lastSeen = Stopwatch.GetTimestamp();
    }
}
