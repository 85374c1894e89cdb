using System.Diagnostics;

namespace DiscLock.Backend;

/// <summary>Tracks how much of a refusal's <see cref="Refusal.Grace"/> is used up.</summary>
internal struct Backoff
{
    private static readonly TimeSpan FirstLook = TimeSpan.FromMicroseconds(100);
    private static readonly TimeSpan SlowestLook = TimeSpan.FromMilliseconds(50);

    private long since;
    private TimeSpan longest;

    public bool IsWithinGrace(Refusal refusal)
    {
        // Only a longer grace restarts the clock, so causes that alternate cannot keep a caller for ever.
        if (refusal.Grace > longest)
        {
            longest = refusal.Grace;
            since = Stopwatch.GetTimestamp();
        }

        return refusal.Grace > TimeSpan.Zero && Stopwatch.GetElapsedTime(since) < refusal.Grace;
    }

    /// <summary>Starts fast, since a dying holder's descriptors close microseconds apart, then backs off.</summary>
    public readonly TimeSpan NextLook(Refusal refusal) =>
        TimeSpan.FromTicks(Math.Clamp(Stopwatch.GetElapsedTime(since).Ticks / 2, FirstLook.Ticks, (refusal.Poll ?? SlowestLook).Ticks));
}
