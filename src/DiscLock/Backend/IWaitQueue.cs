using DiscLock.Format;

namespace DiscLock.Backend;

/// <summary>Where a drive's waiters show their tickets. A back end only keeps the tickets: who goes next is decided above it.</summary>
internal interface IWaitQueue
{
    /// <summary>The process that our tickets name. A keeper waits in the name of the <c>disclock</c> that the user started.</summary>
    int Pid => Environment.ProcessId;

    /// <summary>The low bits of that process's start time.</summary>
    ushort StartTag { get; }

    /// <summary>Whether this process runs inside a job or a <c>disclock lock</c> of any drive, or such a holder visibly depends on it.</summary>
    bool IsInsideLock { get; }

    /// <summary>Whether everyone else must wait for this process to end, as for the job of a udev rule, which runs under udev's flock.</summary>
    bool BlocksDrive => false;

    /// <summary>Where <see cref="Pid"/> is another process and that is stopped, calls <paramref name="pause"/> and waits until it goes on.</summary>
    void WaitWhileStopped(Action pause)
    {
    }

    /// <summary>Everyone who waits now, in any order.</summary>
    List<IWaiter> Read();

    /// <summary>Shows a ticket until the result is disposed or the process ends. Null if its name is taken.</summary>
    IQueueEntry? Join(Ticket ticket);
}
