using DiscLock.Backend;

namespace DiscLock.Waiting;

/// <summary>What one try at some drives gave.</summary>
/// <param name="Locks">For each drive in the order given, its lock if it was taken. Null if the try failed.</param>
/// <param name="Refusals">What was in the way.</param>
internal sealed record RoundOutcome(HeldLock?[]? Locks, (GuardedHandle Drive, Refusal Refusal)[] Refusals)
{
    /// <summary>The refusal that is likeliest to pass.</summary>
    public Refusal MostHopeful()
    {
        Refusal best = Refusals[0].Refusal;
        foreach ((_, Refusal refusal) in Refusals)
        {
            if (refusal.Reason == DriveLockReason.Busy && (best.Reason != DriveLockReason.Busy || refusal.Grace > best.Grace))
            {
                best = refusal;
            }
        }

        return best;
    }

    /// <summary>The same, with the full story of each refusal.</summary>
    public RoundOutcome Diagnosed() => this with { Refusals = Array.ConvertAll(Refusals, refused => (refused.Drive, refused.Refusal.Diagnosed())) };

    public DriveLockException ToException() =>
        (MostHopeful() with { Message = string.Join("; ", Array.ConvertAll(Refusals, refused => refused.Refusal.Message)) }).ToException();
}
