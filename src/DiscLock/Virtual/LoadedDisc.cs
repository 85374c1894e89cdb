namespace DiscLock.Virtual;

/// <summary>One stay of a disc in a drive: how far it has spun up, and which of its reads have failed.</summary>
internal sealed class LoadedDisc(VirtualDisc disc, TimeProvider time) : IDisposable
{
    private readonly long start = time.GetTimestamp();
    private readonly CancellationTokenSource spunUp = new(disc.SpinUp, time);
    private readonly Dictionary<long, int> failures = [];

    public VirtualDisc Disc => disc;

    public bool IsReady => spunUp.IsCancellationRequested || (disc.SpinUp != Timeout.InfiniteTimeSpan && time.GetElapsedTime(start) >= disc.SpinUp);

    /// <summary>Cancelled once <see cref="IsReady"/>. Its timer takes no lock, so a test can move the clock while a read waits.</summary>
    public CancellationToken SpunUp => spunUp.Token;

    /// <summary>The sector at which this read fails, if any.</summary>
    public long? TryRead(long first, long count)
    {
        foreach ((long sector, int? times) in disc.ReadErrors)
        {
            int failed = failures.GetValueOrDefault(sector);
            if (sector >= first && sector < first + count && (times is null || failed < times))
            {
                failures[sector] = failed + 1;
                return sector;
            }
        }

        return null;
    }

    public void Dispose() => spunUp.Dispose();
}
