using System.Diagnostics;
using DiscLock.Backend;
using DiscLock.Linux.Native;

namespace DiscLock.Linux.Devices;

/// <summary>
/// Sees to it that udev describes the right disc after a lock. udev keeps the event of a new disc until
/// the lock ends, but drops it after three minutes, and at once when its open is refused.
/// </summary>
internal sealed class UdevCatchUp
{
    private static readonly TimeSpan EventLifetime = TimeSpan.FromSeconds(170);

    private readonly SysfsDevice device;
    private readonly string generation;
    private readonly long since;

    public UdevCatchUp(SysfsDevice device)
    {
        this.device = device;
        generation = device.DiscGeneration;
        since = Stopwatch.GetTimestamp();
    }

    /// <summary>Makes udev look again. The event does not say that the disc changed, so a rule that asks for that starts no second rip.</summary>
    public static void Rescan(SysfsDevice device, string path, LockWarnings warnings)
    {
        if (!Files.WriteText($"{device.Sysfs}/uevent", "change") && device.IsPresent)
        {
            warnings.Add($"udev may still describe the old disc in {path}; as root, run: udevadm trigger {path}");
        }
    }

    /// <summary>Whether udev may have lost the event of the present disc. Ask before the flock is released.</summary>
    /// <param name="isEnforced">Whether udev's opens were refused.</param>
    /// <param name="hidChange">Whether we fetched the drive's word of a change ourselves.</param>
    public bool IsBehind(bool isEnforced, bool hidChange)
    {
        if (!UdevDatabase.IsRunning)
        {
            return false;
        }

        // The event may also have come just before the lock.
        string? described = new UdevDatabase(device).DiscSequence;
        bool isStale = described is null ? device.DiscGeneration != generation : described != device.Attribute("diskseq");
        if (!isStale)
        {
            return hidChange;
        }

        if (isEnforced || Stopwatch.GetElapsedTime(since) > EventLifetime)
        {
            return true;
        }

        // A change that the kernel announced under the lock has left an event, which makes udev look at the present disc.
        bool wasAnnounced = device.DiscGeneration != generation;
        return wasAnnounced ? !UdevDatabase.HasPendingEvents : hidChange;
    }
}
