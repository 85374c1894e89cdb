using DiscLock.Format;

namespace DiscLock.Windows.Turns;

/// <summary>A held turn: the name that only one can make, and the name that says who did.</summary>
/// <param name="Gate">The exclusive name's handle.</param>
/// <param name="Record">The record's handle.</param>
/// <param name="Name">The record's name.</param>
/// <param name="Enclosing">The turn of the <c>disclock run</c> that this one is within.</param>
internal sealed record Turn(SafeFileHandle Gate, SafeFileHandle Record, string Name, LockRecord? Enclosing) : IDisposable
{
    public void Dispose()
    {
        Record.Dispose();
        Gate.Dispose();
    }
}
