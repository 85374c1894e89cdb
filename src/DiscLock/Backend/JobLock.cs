namespace DiscLock.Backend;

/// <summary>One of a job's locks.</summary>
/// <param name="Path">How its drive is shown.</param>
/// <param name="Held">The lock.</param>
internal sealed record JobLock(string Path, HeldLock Held)
{
    public void WatchForLoss(Action<string>? lost)
    {
        if (lost is not null)
        {
            Held.Lost.Register(() => lost(Path));
        }
    }
}
