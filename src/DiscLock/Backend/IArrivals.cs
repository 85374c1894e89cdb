using DiscLock.Threading;

namespace DiscLock.Backend;

/// <summary>Notices that the system may have a new drive.</summary>
internal interface IArrivals : IDisposable
{
    /// <summary>Whether a drive may have arrived since the last call.</summary>
    bool Happened();

    void WakeOnArrival(Wakeup wakeup);
}
