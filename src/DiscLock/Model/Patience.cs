namespace DiscLock;

/// <summary>How long one call may still take. A back end heeds it where a single attempt can be slow.</summary>
/// <param name="timeout">Zero for a call that does not wait, and null for one that has no limit.</param>
/// <param name="hasOtherDrives">Whether the call has more than one drive to attend to.</param>
/// <param name="time">The clock of its timeout.</param>
/// <param name="cancellation">Ends the call.</param>
internal sealed class Patience(TimeSpan? timeout, bool hasOtherDrives, TimeProvider time, CancellationToken cancellation)
{
    private readonly long start = time.GetTimestamp();

    public TimeProvider Time => time;

    public CancellationToken Cancellation => cancellation;

    public bool Waits => timeout != TimeSpan.Zero;

    /// <summary>Null without a limit, and negative once that has passed.</summary>
    public TimeSpan? Left => timeout - time.GetElapsedTime(start);

    /// <summary>Whether the caller set a time, and that is over.</summary>
    public bool HasRunOut => Waits && Left <= TimeSpan.Zero;

    /// <summary>Whether the caller has nothing to do but wait for this drive.</summary>
    public bool IsEndless => timeout is null && !hasOtherDrives && !cancellation.CanBeCanceled;
}
