using DiscLock.Backend;

namespace DiscLock.Windows.Holding;

/// <summary>How one attempt ended: with a lock, or with a refusal.</summary>
internal readonly record struct Attempt(WindowsLock? Held, Refusal? Refusal)
{
    public static implicit operator Attempt(WindowsLock held) => new(held, null);

    public static implicit operator Attempt(Refusal refusal) => new(null, refusal);
}
