using DiscLock.Backend;
using DiscLock.Threading;

namespace DiscLock.Watching;

/// <summary>Follows one drive's disc for a <c>DiscWatcher</c>. It asks the drive only when there is news, and never under someone else's lock.</summary>
/// <param name="drive">The drive.</param>
/// <param name="sensor">Null where the disc cannot change, as in an image file.</param>
/// <param name="platform">Makes the sleeps.</param>
internal sealed class DiscTracker(GuardedHandle drive, IDiscSensor? sensor, Platform platform) : IDisposable
{
    // A faulty drive can announce a change each time that it is asked.
    private const int MostAsks = 4;

    private long count;
    private long? countAtMark, countAtAsk;
    private bool hasDisc, wasEmpty;

    /// <summary>Who had the lock at the mark, for as long as that lock lasts.</summary>
    private LockOwner? markedUnder;

    private DiscChange Change => wasEmpty ? DiscChange.Emptied : count == countAtMark ? DiscChange.None : DiscChange.Announced;

    public DiscChange GetChange()
    {
        Look();
        return Change;
    }

    public DiscChange Mark()
    {
        Ask();
        DiscChange sinceLast = Change;
        countAtMark = count;
        wasEmpty = !hasDisc;
        markedUnder = Blocker() is null ? null : Holder();
        return sinceLast;
    }

    /// <param name="mustChange">Whether the marked disc does not count while it stays in.</param>
    /// <param name="cancellation">Ends the wait.</param>
    public void WaitForDisc(bool mustChange, CancellationToken cancellation)
    {
        while (true)
        {
            cancellation.ThrowIfCancellationRequested();
            Refusal? blocker = Look();
            if (blocker is null || (markedUnder is not null && Holder()?.Since != markedUnder.Since))
            {
                markedUnder = null;
            }

            // A drive that a stranger has locked or stalled is not asked, so the caller must queue to find out.
            bool mayHaveDisc = hasDisc || count != countAtAsk;
            if (markedUnder is null && mayHaveDisc && !(mustChange && Change == DiscChange.None))
            {
                return;
            }

            Sleep(blocker, cancellation);
        }
    }

    public void Dispose() => sensor?.Dispose();

    /// <summary>Returns the refusal of the holder that keeps us from asking, if any.</summary>
    private Refusal? Look()
    {
        count = sensor?.CountChanges() ?? 0;
        if (Blocker() is { } blocker)
        {
            return blocker;
        }

        // While we hold the lock, the system does not poll the drive.
        if (drive.Handle.Held is not null || ((sensor?.MustAsk == true || count != countAtAsk) && sensor?.IsStalled() != true))
        {
            Ask();
        }

        return null;
    }

    private void Ask()
    {
        // A change that is counted just after the answer "empty" may be the next disc, which nothing would announce again.
        int asks = 0;
        do
        {
            countAtAsk = count;
            hasDisc = sensor?.Ask() ?? true;
            wasEmpty |= !hasDisc;
            count = sensor?.CountChanges() ?? 0;
        }
        while (!hasDisc && count != countAtAsk && ++asks < MostAsks);

        countAtAsk = count;
    }

    private Refusal? Blocker() => drive.Handle.Held is null ? drive.Peek() : null;

    private LockOwner? Holder()
    {
        using RequestSerializer.Scope scope = drive.Enter();
        return drive.Handle.Query().Owner;
    }

    private void Sleep(Refusal? blocker, CancellationToken cancellation)
    {
        using Wakeup wakeup = platform.CreateWakeup();
        wakeup.On(cancellation);
        wakeup.On(drive.Closed);
        wakeup.Within(blocker?.Poll ?? TimeSpan.MaxValue);
        blocker?.WakeOnChange?.Invoke(wakeup);
        if (markedUnder is null)
        {
            sensor?.WakeOnChange(wakeup);
        }

        wakeup.Wait();
    }
}
