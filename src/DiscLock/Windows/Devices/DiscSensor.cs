using DiscLock.Backend;
using DiscLock.Scsi;
using DiscLock.Threading;
using DiscLock.Windows.Native;
using DiscLock.Windows.Storage;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Devices;

/// <summary>Counts a drive's changes of disc: by its driver's count, and by what the drive tells us in the driver's place.</summary>
/// <param name="device">The drive.</param>
/// <param name="heldHandle">The handle of our own lock, if any. Under the driver's lock no other may ask.</param>
internal sealed class DiscSensor(Device device, Func<SafeFileHandle?> heldHandle) : IDiscSensor
{
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(500);

    private uint? driversCount;
    private long count;

    // The driver announces nothing under a turn, or with AutoPlay off.
    public bool MustAsk => true;

    public long CountChanges() => device.Drive.IsPresent ? count : throw Refusal.Unplugged(device.Path, ERROR_DEVICE_NOT_CONNECTED).ToException();

    public bool Ask()
    {
        var deadline = new Deadline();
        SafeFileHandle? held = heldHandle();
        using SafeFileHandle? opened = held is null ? OpenAsFullyAsAllowed(deadline) : null;
        return (held ?? opened) is not { } handle || HasDisc(handle, deadline);
    }

    public void WakeOnChange(Wakeup wakeup) => wakeup.Within(Poll);

    public void Dispose()
    {
    }

    private static ScsiResult? TestUnitReady(SafeFileHandle handle, Deadline deadline) => PassThroughTarget.Ask(handle, DiscPresence.TestUnitReady, [], deadline, out _);

    private SafeFileHandle? OpenAsFullyAsAllowed(Deadline deadline) =>
        device.Driver.Interface.Open(DeviceInterface.ReadWrite, deadline, out _) ?? device.Driver.Interface.Open(FILE_READ_ATTRIBUTES, deadline, out _);

    private bool HasDisc(SafeFileHandle handle, Deadline deadline)
    {
        // The driver's own question would stop its queue while a disc spins up, so ours goes first.
        ScsiResult? result = TestUnitReady(handle, deadline);
        if (result is { SenseKey: Mmc.UnitAttention } news)
        {
            count += news.IsDiscChange ? 1 : 0;
            result = TestUnitReady(handle, deadline);
        }

        if (result is { IsGood: false } refused)
        {
            return refused.Asc != Mmc.MediumNotPresent;
        }

        byte[] answer = new byte[sizeof(uint)];
        IoResult verified = deadline.Control(handle, IOCTL_STORAGE_CHECK_VERIFY2, [], answer);
        if (verified.IsSuccess && verified.Information == answer.Length)
        {
            uint now = BitConverter.ToUInt32(answer);
            count += now == (driversCount ?? now) ? 0 : 1;
            driversCount = now;
        }

        count += verified.Status == (NtStatus)STATUS_VERIFY_REQUIRED ? 1 : 0;
        return verified.Status != NtStatus.NoMediaInDevice;
    }
}
