using DiscLock.Threading;

namespace DiscLock.Backend;

/// <summary>Our own ticket in a queue. Disposing it leaves the queue.</summary>
internal interface IQueueEntry : IDisposable
{
    /// <summary>Called before each sleep. Shows others that we are <see cref="IWaiter.IsAlert"/>, and makes the wakeup fire when that must be shown again.</summary>
    void ShowAlert(Wakeup wakeup);

    /// <summary>Stops showing that, until the next sleep.</summary>
    void HideAlert()
    {
    }
}
