using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>Root, from outside the lock.</summary>
public static class Intruder
{
    /// <summary>Asserts that DiscLock and <c>flock</c> both find the drive busy.</summary>
    public static void CannotLock(OpticalRig rig)
    {
        Disclock("run", "-n", rig.Path, "--", "true").Is(75, "is locked by");
        Probe("open", rig.Path, "ro", "flock", "shared").Prints("ok", "EAGAIN");
    }

    /// <summary>Whether the kernel refuses an exclusive open of both nodes.</summary>
    public static bool CannotClaim(OpticalRig rig) => Probe("open", rig.Path, "ro,excl", "open", rig.Generic, "rw,excl").Out == "EBUSY\nEBUSY";
}
