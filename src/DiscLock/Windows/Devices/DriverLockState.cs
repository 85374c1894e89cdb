using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Devices;

/// <summary>What could be learned of the driver's lock.</summary>
/// <param name="Holder">Null unless the drive is known to be locked. Its name is empty where the query failed.</param>
/// <param name="Error">Why the query failed, or 0.</param>
internal readonly record struct DriverLockState(LockOwner? Holder, int Error = 0)
{
    public bool IsKnown => Holder is not null || Error == 0;

    public bool IsStalled => Error == ERROR_SEM_TIMEOUT;
}
