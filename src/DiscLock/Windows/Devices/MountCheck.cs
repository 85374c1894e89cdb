using DiscLock.Backend;

namespace DiscLock.Windows.Devices;

/// <summary>What a mount, or another program's lock on the volume, means for an attempt.</summary>
internal sealed class MountCheck(Device device)
{
    // While they have the volume open, a waiter need not try to open it again.
    private List<DriveOpener> lockers = [];

    /// <summary>Null unless the volume was locked at the last attempt, and those who may have locked it still have it open.</summary>
    public Refusal? RefuseIfStillLocked()
    {
        if (lockers.Count > 0 && !device.Volume.Openers().ToHashSet().IsSupersetOf(lockers))
        {
            lockers = [];
        }

        return lockers.Count > 0 ? device.Refusals.ForLockedVolume() : null;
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
        if (options.IgnoreMount || isMounted == false)
        {
            return null;
        }

        if (RefuseIfLocked() is { } locked)
        {
            return locked;
        }

        return mindsMount && !options.Unmount && isMounted == true ? device.Refusals.ForMount(device.Volume.Mount, triedToUnmount: false) : null;
    }

    /// <summary>Tries to dismount. Null does not say that it worked.</summary>
    public Refusal? Dismount()
    {
        if (device.Volume.TryDismount())
        {
            return null;
        }

        lockers = device.Volume.Openers();
        return device.Refusals.ForLockedVolume();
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

        lockers = openers;
        return device.Refusals.ForLockedVolume();
    }
}
