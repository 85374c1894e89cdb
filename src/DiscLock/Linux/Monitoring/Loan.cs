using System.Diagnostics;
using DiscLock.Linux.Records;

namespace DiscLock.Linux.Monitoring;

/// <summary>Steps aside for the job's calls, and takes the kernel's lock back as soon as they and what they opened are gone.</summary>
/// <param name="part">What is lent.</param>
/// <param name="changed">Called after it has been lent or taken back.</param>
internal sealed class Loan(ILendable part, Action changed)
{
    private static readonly TimeSpan FirstLook = TimeSpan.FromMicroseconds(100);

    // The kernel announces a close or an unmount a moment before it drops the claim.
    private static readonly TimeSpan Settling = TimeSpan.FromMilliseconds(50);

    private readonly List<Borrower> calls = [];
    private long since = Stopwatch.GetTimestamp();
    private bool wasReported;

    public ILendable Part => part;

    /// <summary>The latest call that it was lent for.</summary>
    public Borrower? Borrower { get; private set; }

    /// <summary>The mounts that it was lent for, and that have not yet been looked for.</summary>
    public List<Borrower> NewMounts { get; } = [];

    /// <summary>Where the job is known to have mounted the disc since it was lent.</summary>
    public HashSet<string> JobMounts { get; } = [];

    public void Lend(Borrower borrower)
    {
        if (borrower.Mounts)
        {
            NewMounts.Add(borrower);
        }

        calls.Add(borrower);
        Borrower = borrower;
        Hurry();
        bool wasLent = part.IsLent;
        part.Lend();
        if (!wasLent)
        {
            changed();
        }
    }

    /// <summary>Called when whoever has the part may have let go.</summary>
    public void Hurry()
    {
        since = Stopwatch.GetTimestamp();
        wasReported = false;
    }

    /// <summary>Whether the kernel may still be at a call that it was lent for.</summary>
    public bool HasCallUnderWay()
    {
        if (calls.RemoveAll(call => call.IsDone()) > 0)
        {
            Hurry();
        }

        return calls.Count > 0;
    }

    /// <summary>Returns whether the part is ours.</summary>
    public bool TryTakeBack()
    {
        if (!part.IsLent)
        {
            return true;
        }

        if (HasCallUnderWay() || !part.TryTakeBack())
        {
            return false;
        }

        NewMounts.Clear();
        JobMounts.Clear();
        changed();
        return true;
    }

    /// <summary>True once after each <see cref="Hurry"/>, when the part has stayed with someone who is not in a call of ours.</summary>
    public bool IsNewlyOverdue()
    {
        bool isNew = part.IsLent && calls.Count == 0 && !wasReported && Stopwatch.GetElapsedTime(since) > Settling;
        wasReported |= isNew;
        return isNew;
    }

    /// <summary>When to try again. A refused exclusive open never reaches the drive, and a close through another node gives no notice.</summary>
    public TimeSpan NextLook()
    {
        long ticks = Stopwatch.GetElapsedTime(since).Ticks / (calls.Count > 0 ? 8 : 2);
        return part.IsLent ? TimeSpan.FromTicks(Math.Clamp(ticks, FirstLook.Ticks, Pace.Poll.Ticks)) : TimeSpan.MaxValue;
    }
}
