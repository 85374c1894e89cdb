using DiscLock.Backend;

namespace DiscLock.Linux.Devices;

/// <summary>What an old kernel does differently while a drive is kept open.</summary>
internal static class OldKernels
{
    /// <summary>Before commit cba22d86e0a1, a block device's size is read anew only at a first open, which our descriptor prevents.</summary>
    public static bool KeepsStaleSize(Version kernel) => kernel switch
    {
        { Major: 4, Minor: 19 } => kernel.Build < 94,
        { Major: 5, Minor: 4 } => kernel.Build < 9,
        _ => kernel < new Version(5, 5),
    };

    public static void WarnOfStaleSize(string path, LockWarnings warnings)
    {
        if (KeepsStaleSize(Environment.OSVersion.Version))
        {
            warnings.Add($"this kernel may keep the first disc's size while {path} is locked, so a read of the next disc can stop short; take a new lock for each disc");
        }
    }
}
