using DiscLock.Threading;

namespace DiscLock.Backend;

/// <summary>Cancels a token when a drive goes away. It costs nothing until the token is asked for.</summary>
/// <param name="waitForLoss">Blocks until the drive is gone (true) or its token is cancelled (false).</param>
internal sealed class LossMonitor(Func<CancellationToken, bool> waitForLoss) : IDisposable
{
    // Neither source is disposed: they have no timers, and users keep the token past the lock.
    private readonly CancellationTokenSource lost = new();
    private readonly CancellationTokenSource ended = new();
    private int started;

    public CancellationToken Token
    {
        get
        {
            if (!ended.IsCancellationRequested && Interlocked.Exchange(ref started, 1) == 0)
            {
                OwnThread.Start("disclock-lost", Monitor);
            }

            return lost.Token;
        }
    }

    public void Dispose() => ended.Cancel();

    private void Monitor()
    {
        while (!ended.IsCancellationRequested)
        {
            try
            {
                if (waitForLoss(ended.Token))
                {
                    _ = lost.CancelAsync();
                    return;
                }
            }
            catch (DriveLockException)
            {
                // Out of descriptors, most likely. That may pass, and must not end the holder's process.
                Thread.Sleep(1000);
            }
        }
    }
}
