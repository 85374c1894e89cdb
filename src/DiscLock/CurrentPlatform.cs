using System.Runtime.InteropServices;
using DiscLock.Backend;
using DiscLock.Linux;
using DiscLock.Windows;

namespace DiscLock;

/// <summary>Chooses this system's back ends. It is the only place that knows of them all.</summary>
internal static class CurrentPlatform
{
    public static Platform Instance { get; } = Choose();

    private static Platform Choose()
    {
        if (OperatingSystem.IsLinux() && RuntimeInformation.ProcessArchitecture is Architecture.X64 or Architecture.Arm64)
        {
            return new LinuxPlatform();
        }

        return OperatingSystem.IsWindows() ? new WindowsPlatform() : new Platform();
    }
}
