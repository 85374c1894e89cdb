namespace DiscLock.Cli.Each;

/// <summary>Work that other threads leave for one thread, and that ends its sleep.</summary>
internal sealed class Inbox
{
    private readonly Queue<Action> work = new();
    private CancellationTokenSource? sleep;

    public void Post(Action action)
    {
        lock (work)
        {
            work.Enqueue(action);
            sleep?.Cancel();
        }
    }

    /// <summary>Does the oldest work. With none, calls <paramref name="idle"/> with a token that new work cancels.</summary>
    public void RunNext(Action<CancellationToken> idle)
    {
        using var news = new CancellationTokenSource();
        Action? next;
        lock (work)
        {
            sleep = work.TryDequeue(out next) ? null : news;
        }

        try
        {
            (next ?? (() => idle(news.Token)))();
        }
        catch (OperationCanceledException) when (news.IsCancellationRequested)
        {
            // The work is done at the next call.
        }
        finally
        {
            lock (work)
            {
                sleep = null;
            }
        }
    }
}
