using DiscLock.Format;
using DiscLock.Protocol;
using DiscLock.Windows.Native;
using DiscLock.Windows.Queues;
using DiscLock.Windows.Storage;
using DiscLock.Windows.Turns;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Holding;

/// <summary>
/// Decides whether the end of a lock announces the disc as new. Explorer then shows it afresh,
/// but Windows also mounts it and opens AutoPlay, so it is done only for a reason.
/// </summary>
/// <param name="Drive">The drive.</param>
/// <param name="Before">The <see cref="DiscSignature"/> when the lock began. Empty within another lock, whose end decides.</param>
/// <param name="Owed">A named event that is set while there is a reason. It passes from each holder to the next.</param>
internal sealed record Announcement(CdRom Drive, string Before, SafeFileHandle Owed)
{
    private const int LongestHandOverMs = 5000;

    private string TurnName => TurnNames.Prefix + Drive.Name;

    public static Announcement Begin(CdRom drive, SafeFileHandle device, bool isJoined, bool isOwed)
    {
        SafeFileHandle owed = NamedObjects.CreateSharedSignal($"{TurnNames.Prefix}{drive.Name}/announce");
        if (isOwed)
        {
            _ = SetEvent(owed);
        }

        return new(drive, isJoined ? "" : DiscSignature.Of(device), owed);
    }

    /// <summary>Ends the driver's lock. Nothing else makes the driver announce a disc, or have the file system check it again.</summary>
    public static void Unlock(SafeFileHandle device, bool announces) => new Deadline().Control(
        device, ExclusiveAccess.ControlCode, ExclusiveAccess.Request(ExclusiveAccess.UnlockDevice, announces ? 0 : ExclusiveAccess.NoMediaNotifications), []);

    /// <summary>Asked once, while the lock is still held.</summary>
    /// <param name="device">The lock's handle.</param>
    /// <param name="heir">The ticket of the waiter to whom it is left, if any.</param>
    public bool IsOwed(SafeFileHandle device, out string? heir)
    {
        heir = null;
        if (Before.Length == 0 || (!Handles.IsSignalled(Owed) && DiscSignature.Of(device) == Before))
        {
            return false;
        }

        heir = FindHeir();
        _ = heir is null ? ResetEvent(Owed) : SetEvent(Owed);
        return true;
    }

    /// <summary>Takes the driver's lock at the end of a turn, unless that would deny another program's burn its next write.</summary>
    public bool TryLockForIt(SafeFileHandle device)
    {
        byte[] request = ExclusiveAccess.Request(ExclusiveAccess.LockDevice, ExclusiveAccess.IgnoreVolume, "DiscLock");
        return !new Volume(Drive).IsLocked() && new Deadline().Control(device, ExclusiveAccess.ControlCode, request, []).IsSuccess;
    }

    /// <summary>Once the lock has ended, sees that a waiter takes over. They may all give up or be refused, and then we announce the disc after all.</summary>
    public void HandOver(string? heir)
    {
        try
        {
            long end = Environment.TickCount64 + LongestHandOverMs;
            while (heir is not null && Environment.TickCount64 < end)
            {
                Thread.Sleep(Errors.Poll / 5);
                if (!NamedObjects.Exists(heir))
                {
                    heir = NamedObjects.Exists(TurnName) ? null : FindHeir();
                }
            }

            using SafeFileHandle? turn = Handles.IsSignalled(Owed) ? NamedObjects.Create(TurnName) : null;
            using SafeFileHandle? device = turn is null ? null : new DeviceInterface(Drive).Open(DeviceInterface.ReadWrite, new Deadline(), out _);
            if (device is not null && TryLockForIt(device))
            {
                _ = ResetEvent(Owed);
                Unlock(device, announces: true);
            }
        }
        catch (DriveLockException)
        {
            // The lock has ended, so there is nobody to tell.
        }
        finally
        {
            Owed.Dispose();
        }
    }

    // One who waits for anything more than a free drive may not come for hours.
    private string? FindHeir() => new NamedQueue(TurnName).Read()
        .OfType<NamedWaiter>().Where(waiter => waiter.Ticket.Unmet == Needs.None && waiter.IsAlert).MinBy(waiter => waiter.Ticket.Since)?.Name;
}
