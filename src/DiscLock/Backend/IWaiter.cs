using DiscLock.Format;
using DiscLock.Threading;

namespace DiscLock.Backend;

/// <summary>Someone in a queue. Its members may cost system calls, and are asked of few waiters.</summary>
internal interface IWaiter
{
    Ticket Ticket { get; }

    /// <summary>Whether the ticket's maker could lock the drive. Anyone else's ticket is ignored.</summary>
    bool Counts { get; }

    /// <summary>Whether it will act when its turn comes, and <see cref="WakeOnLeave"/> can tell when that stops being so.</summary>
    bool IsAlert { get; }

    /// <summary>Whether its process is known to be stopped.</summary>
    bool IsStopped { get; }

    LockOwner ToOwner();

    /// <summary>Makes a wakeup fire when this ticket has gone or its maker is no longer alert, and at once if that is already so.</summary>
    void WakeOnLeave(Wakeup wakeup);
}
