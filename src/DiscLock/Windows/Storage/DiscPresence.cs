using DiscLock.Scsi;
using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Storage;

/// <summary>Whether a drive has a disc that it is ready to read. Null means that it does not say, or not yet.</summary>
internal static class DiscPresence
{
    public static ReadOnlySpan<byte> TestUnitReady => [Mmc.TestUnitReady, 0, 0, 0, 0, 0];

    /// <summary>Sends TEST UNIT READY ourselves, on a handle that may write. The driver passes that on once.</summary>
    public static bool? Ask(SafeFileHandle device, Deadline deadline)
    {
        ScsiResult? result = PassThroughTarget.Ask(device, TestUnitReady, [], deadline, out NtStatus status);
        if (result?.SenseKey == Mmc.UnitAttention)
        {
            // That reports a change of disc, and not whether the new one is ready.
            result = PassThroughTarget.Ask(device, TestUnitReady, [], deadline, out status);
        }

        if (result is { IsGood: true })
        {
            return true;
        }

        if (result is { SenseKey: Mmc.NotReady or Mmc.UnitAttention } refused)
        {
            return refused.Asc == Mmc.MediumNotPresent ? false : null;
        }

        if (status is Deadline.Missed or NtStatus.AccessDenied)
        {
            return null;
        }

        // A virtual drive may not take commands.
        return AskDriver(device, deadline);
    }

    /// <summary>How often the driver has seen a disc arrive, or null. Ask it only of a drive that is ready: see <see cref="AskDriver"/>.</summary>
    public static uint? CountChanges(SafeFileHandle device, Deadline deadline)
    {
        byte[] answer = new byte[sizeof(uint)];
        return deadline.Control(device, IOCTL_STORAGE_CHECK_VERIFY2, [], answer).IsSuccess ? BitConverter.ToUInt32(answer) : null;
    }

    /// <summary>Has the driver ask. While a disc spins up it tries again every 10 s, and serves nobody meanwhile.</summary>
    public static bool? AskDriver(SafeFileHandle device, Deadline deadline)
    {
        NtStatus status = deadline.Control(device, IOCTL_STORAGE_CHECK_VERIFY2, [], []).Status;
        return status switch
        {
            NtStatus.Success or (NtStatus)STATUS_VERIFY_REQUIRED => true,
            NtStatus.NoMediaInDevice => false,
            _ => null,
        };
    }
}
