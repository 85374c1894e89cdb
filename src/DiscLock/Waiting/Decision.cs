using DiscLock.Backend;
using DiscLock.Format;

namespace DiscLock.Waiting;

/// <summary>What a waiter does next.</summary>
internal enum Step
{
    /// <summary>It is its turn.</summary>
    Try,

    /// <summary>Someone ahead goes first.</summary>
    AwaitWaiter,

    /// <summary>Nothing can be decided until the holder lets go.</summary>
    AwaitRelease,
}

/// <summary>What <see cref="QueueRules"/> is told of a waiter and its drive.</summary>
/// <param name="Needs">What the waiter needs beyond a free drive.</param>
/// <param name="IsDriveLocked">Whether the drive has a DiscLock holder.</param>
/// <param name="HoldsLock">Whether the waiter holds some lock, or a holder visibly depends on it.</param>
/// <param name="BlocksDrive">Whether nobody else can have the drive until this waiter has ended.</param>
internal readonly record struct Situation(Needs Needs, bool IsDriveLocked = false, bool HoldsLock = false, bool BlocksDrive = false);

/// <summary>A time in which a free drive is kept for someone ahead.</summary>
/// <param name="Since">When it began.</param>
/// <param name="IsReservation">Whether that is an alert waiter for several drives, and not one who cannot be relied on.</param>
internal readonly record struct FreeSpell(DateTimeOffset Since, bool IsReservation);

/// <summary>The answer of <see cref="QueueRules"/>.</summary>
/// <param name="Step">What to do.</param>
/// <param name="SleepOn">The waiter whose leaving ends the sleep.</param>
/// <param name="Within">When to decide again in any case.</param>
/// <param name="Spell">What the next decision must be given.</param>
internal readonly record struct Decision(Step Step, IWaiter? SleepOn = null, TimeSpan? Within = null, FreeSpell? Spell = null);
