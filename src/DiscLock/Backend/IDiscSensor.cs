using DiscLock.Threading;

namespace DiscLock.Backend;

/// <summary>Notices that a drive's disc comes or goes. Only <see cref="Ask"/> reaches the drive.</summary>
internal interface IDiscSensor : IDisposable
{
    /// <summary>Whether only <see cref="Ask"/> would show a change, since the system announces none.</summary>
    bool MustAsk { get; }

    /// <summary>A number that grows whenever the disc may have come or gone.</summary>
    /// <exception cref="DriveLockException">The drive has been unplugged, if only for a moment.</exception>
    long CountChanges();

    /// <summary>Whether the drive is stuck in a command, so that <see cref="Ask"/> would be too, beyond the reach of any signal.</summary>
    bool IsStalled() => false;

    /// <summary>Brings the count up to date. False only if the drive says that it is empty.</summary>
    bool Ask();

    /// <summary>Makes <paramref name="wakeup"/> fire when it is time to look again.</summary>
    void WakeOnChange(Wakeup wakeup);
}
