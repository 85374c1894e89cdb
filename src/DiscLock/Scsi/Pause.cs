namespace DiscLock.Scsi;

/// <summary>The wait between two tries of a command, by the drive's clock.</summary>
internal static class Pause
{
    private static readonly TimeSpan Length = TimeSpan.FromMilliseconds(100);

    public static void Take(TimeProvider time, CancellationToken cancellation = default)
    {
        long start = time.GetTimestamp();
        var over = new TaskCompletionSource();
        using ITimer timer = time.CreateTimer(_ => over.TrySetResult(), null, Length, Timeout.InfiniteTimeSpan);

        // A test's clock may have moved before the timer was set, or may move whenever it is read.
        if (time.GetElapsedTime(start) < Length)
        {
            over.Task.Wait(cancellation);
        }
    }
}
