using System.Runtime.InteropServices;
using DiscLock.Core;
using DiscLock.Linux;
using DiscLock.Windows;

namespace DiscLock;

/// <summary>The operating system's back ends. This base class is a system that has none: only <see cref="VirtualDrive"/> works there.</summary>
internal class Platform
{
    private const int ErrorNoMapping = 317;

    public static Platform Current { get; } =
        OperatingSystem.IsLinux() && RuntimeInformation.ProcessArchitecture is Architecture.X64 or Architecture.Arm64 ? new LinuxPlatform()
        : OperatingSystem.IsWindows() ? new WindowsPlatform()
        : new Platform();

    public virtual DriveHandle Open(string spelling) => throw Unsupported();

    public virtual List<DriveHandle> List() => throw Unsupported();

    public virtual IArrivals WatchArrivals() => throw Unsupported();

    public virtual Wakeup CreateWakeup() => new EventWakeup();

    public virtual int Win32ErrorOf(NtStatus status) => ErrorNoMapping;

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
