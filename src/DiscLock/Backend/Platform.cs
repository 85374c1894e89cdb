using System.Runtime.InteropServices;
using DiscLock.Threading;

namespace DiscLock.Backend;

/// <summary>The operating system's back ends. This base class is a system that has none: only <c>VirtualDrive</c> works there.</summary>
internal class Platform
{
    public virtual IDriveHandle Open(string spelling) => throw Unsupported();

    public virtual List<IDriveHandle> List() => throw Unsupported();

    public virtual IArrivals WatchArrivals() => throw Unsupported();

    public virtual Wakeup CreateWakeup() => new EventWakeup();

    /// <summary>The error for a spelling that names no drive, with the drives that there are.</summary>
    public DriveLockException NoSuchDrive(string problem, int nativeCode = 0)
    {
        List<string> paths = List().ConvertAll(drive => drive.Path);
        string drives = paths.Count == 0 ? "this system has no optical drive" : $"the optical drives are {string.Join(", ", paths)}";
        return new DriveLockException(DriveLockReason.Absent, $"{problem}; {drives}", nativeCode);
    }

    private static DriveLockException Unsupported() => new(
        DriveLockReason.Unsupported,
        $"drives and images can be locked on Windows and on x64 or arm64 Linux, not on {RuntimeInformation.RuntimeIdentifier}");
}
