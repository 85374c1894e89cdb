namespace DiscLock.Threading;

/// <summary>Runs look-ups that a stuck device or a dead server can block for good, and leaves the stuck ones behind.</summary>
internal static class StallGuard
{
    private static readonly TimeSpan Stall = TimeSpan.FromSeconds(1);

    /// <summary>The result for each item, with null for those that did not finish.</summary>
    public static TResult?[] Map<TItem, TResult>(IReadOnlyList<TItem> items, Func<TItem, TResult> lookUp, TimeSpan? stall = null)
        where TResult : class
    {
        TResult?[] results = new TResult?[items.Count];
        var finished = new TaskCompletionSource();
        int taken = 0, done = 0;

        int TakeNext() => Interlocked.Increment(ref taken) - 1;

        void Work()
        {
            for (int i = TakeNext(); i < items.Count; i = TakeNext())
            {
                try
                {
                    Volatile.Write(ref results[i], lookUp(items[i]));
                }
                catch (IOException)
                {
                    // Stays null, as a stuck one does.
                }

                if (Interlocked.Increment(ref done) == items.Count)
                {
                    finished.SetResult();
                }
            }
        }

        int workers = Math.Min(Environment.ProcessorCount, 8);
        for (bool stalled = true; items.Count > 0;)
        {
            if (stalled)
            {
                int left = items.Count - Volatile.Read(ref taken);
                if (left <= 0)
                {
                    break;
                }

                for (int i = 0; i < Math.Min(workers, left); i++)
                {
                    OwnThread.Start("disclock-scan", Work);
                }

                workers *= 4;
            }

            int before = Volatile.Read(ref done);
            if (finished.Task.Wait(stall ?? Stall))
            {
                break;
            }

            stalled = Volatile.Read(ref done) == before;
        }

        return [.. results];
    }
}
