namespace DiscLock.Backend;

/// <summary>One of a job's locks.</summary>
/// <param name="Path">How its drive is shown.</param>
/// <param name="Held">The lock.</param>
internal sealed record JobLock(string Path, HeldLock Held);
