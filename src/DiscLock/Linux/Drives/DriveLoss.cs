using DiscLock.Linux.Native;

namespace DiscLock.Linux.Drives;

/// <summary>Notices that a drive is unplugged.</summary>
internal static class DriveLoss
{
    /// <summary>Blocks until the drive may be gone, and says whether it is.</summary>
    public static bool Wait(ILinuxDrive drive, CancellationToken ended)
    {
        using var wakeup = new PollWakeup();
        wakeup.On(ended);
        drive.WakeOnRemoval(wakeup);
        wakeup.Wait();
        return !ended.IsCancellationRequested && !drive.IsPresent;
    }
}
