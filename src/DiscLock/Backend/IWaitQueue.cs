using DiscLock.Format;

namespace DiscLock.Backend;

/// <summary>Where a drive's waiters show their tickets. A back end only keeps the tickets: who goes next is decided above it.</summary>
internal interface IWaitQueue
{
    /// <summary>The low bits of this process's start time, for its ticket.</summary>
    ushort StartTag { get; }

    /// <summary>Whether this process runs inside a job or a <c>disclock lock</c> of any drive, or such a holder visibly depends on it.</summary>
    bool IsInsideLock { get; }

    /// <summary>Everyone who waits now, in any order.</summary>
    List<IWaiter> Read();

    /// <summary>Shows a ticket until the result is disposed or the process ends. Null if its name is taken.</summary>
    IQueueEntry? Join(Ticket ticket);
}
