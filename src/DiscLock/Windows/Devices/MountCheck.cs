using System.Diagnostics;
using DiscLock.Backend;

namespace DiscLock.Windows.Devices;

/// <summary>What a mount, or another program's lock on the volume, means for an attempt.</summary>
internal sealed class MountCheck(Device device)
{
    private static readonly TimeSpan Trust = TimeSpan.FromSeconds(5);

    // While they have the volume open, a waiter seldom needs to try it again. They may unlock it and keep it open, though.
    private List<DriveOpener> lockers = [];
    private long refusedAt;

    /// <summary>What stands in the way of the driver's lock, and would not make the driver refuse or should not be asked of it again.</summary>
    public Refusal? RefuseDriverLock(LockOptions options)
    {
        // The driver would lock over another program's volume lock too, and deny that burner its next write.
        if (options.IgnoreMount && device.Volume.IsMounted != false)
        {
            return RefuseIfLocked();
        }

        return RefuseIfStillLocked();
    }

    /// <summary>Why the driver refused to lock over a mount.</summary>
    public Refusal Explain(LockOptions options)
    {
        Refusal? locked = RefuseIfLocked();
        return locked ?? device.Refusals.ForMount(device.Volume.Mount, options.Unmount);
    }

    /// <summary>What stands in the way of a turn, for which there is no driver to refuse.</summary>
    public Refusal? RefuseTurn(LockOptions options, bool mindsMount)
    {
        bool? isMounted = device.Volume.IsMounted;
        if (isMounted == false)
        {
            return null;
        }

        if (RefuseIfLocked() is { } locked)
        {
            return locked;
        }

        return mindsMount && !options.IgnoreMount && !options.Unmount && isMounted == true ? device.Refusals.ForMount(device.Volume.Mount, triedToUnmount: false) : null;
    }

    /// <summary>Tries to dismount. Null does not say that it worked.</summary>
    public Refusal? Dismount()
    {
        if (device.Volume.TryDismount())
        {
            return null;
        }

        return Remember(device.Volume.Openers());
    }

    /// <summary>Null once nothing is mounted.</summary>
    public Refusal? Remove()
    {
        if (device.Volume.IsMounted == false)
        {
            return null;
        }

        if (Dismount() is { } locked)
        {
            return locked;
        }

        bool stays = device.Volume.IsMounted == true;
        return stays ? device.Refusals.ForMount(device.Volume.Mount, triedToUnmount: true) : null;
    }

    private Refusal? RefuseIfLocked()
    {
        if (RefuseIfStillLocked() is { } stillLocked)
        {
            return stillLocked;
        }

        List<DriveOpener> openers = device.Volume.Openers();
        bool mayBeLocked = openers.Count > 0 || device.Volume.IsMounted is null;
        if (!mayBeLocked || !device.Volume.IsLocked())
        {
            return null;
        }

        return Remember(openers);
    }

    private Refusal? RefuseIfStillLocked()
    {
        if (lockers.Count > 0 && (Stopwatch.GetElapsedTime(refusedAt) > Trust || !device.Volume.Openers().ToHashSet().IsSupersetOf(lockers)))
        {
            lockers = [];
        }

        return lockers.Count > 0 ? device.Refusals.ForLockedVolume() : null;
    }

    private Refusal Remember(List<DriveOpener> openers)
    {
        lockers = openers;
        refusedAt = Stopwatch.GetTimestamp();
        return device.Refusals.ForLockedVolume();
    }
}
