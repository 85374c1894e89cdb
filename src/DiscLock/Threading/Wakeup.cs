namespace DiscLock.Threading;

/// <summary>One sleep that ends at the first of several causes. It owns whatever was set up for it.</summary>
internal abstract class Wakeup : IDisposable
{
    private static readonly TimeSpan LongestLimit = TimeSpan.FromDays(20), Jump = TimeSpan.FromMilliseconds(10);

    private readonly List<IDisposable> owned = [];
    private TimeSpan limit = TimeSpan.MaxValue;

    public void Within(TimeSpan time)
    {
        if (time < limit)
        {
            limit = time > TimeSpan.Zero ? time : TimeSpan.Zero;
        }
    }

    public void On(CancellationToken token)
    {
        if (token.CanBeCanceled)
        {
            Own(token.UnsafeRegister(static wakeup => ((Wakeup)wakeup!).Signal(), this));
        }
    }

    /// <summary>Makes the time limit so far count on a test's clock too.</summary>
    /// <param name="clock">The clock.</param>
    /// <param name="since">Its time before the caller looked. If it has jumped since, what the caller saw is out of date.</param>
    public void AlsoBy(TimeProvider clock, long since)
    {
        if (clock == TimeProvider.System || limit == TimeSpan.MaxValue)
        {
            return;
        }

        On(Own(new CancellationTokenSource(limit < LongestLimit ? limit : LongestLimit, clock)).Token);
        if (clock.GetElapsedTime(since) >= Jump)
        {
            Signal();
        }
    }

    public T Own<T>(T resource)
        where T : IDisposable
    {
        owned.Add(resource);
        return resource;
    }

    /// <summary>May return early: the caller looks again in any case.</summary>
    public void Wait() => Wait(limit < LongestLimit ? limit : null);

    public void Dispose()
    {
        // Last in, first out: a registration must end before the thing that it signals.
        for (int i = owned.Count - 1; i >= 0; i--)
        {
            owned[i].Dispose();
        }
    }

    protected abstract void Signal();

    protected abstract void Wait(TimeSpan? timeout);
}
