using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Tests.Windows;

/// <summary>The stand-in does what Microsoft's class driver and CDFS do, where that has misled us or could.</summary>
public sealed class StandInTests : DriverTest
{
    [Fact]
    public void Volume_mounts_when_opened_stays_mounted_and_cannot_lock()
    {
        using (var volume = Driver.OpenVolume())
        {
            Assert.Equal(NtStatus.InvalidHandle, Handles.Control(volume, Request.Code, Request.Lock("Burner", flags: 1), []).Status);
            Assert.Equal(NtStatus.InvalidParameter, Handles.Control(volume, IOCTL_STORAGE_MCN_CONTROL, [1], []).Status);
        }

        Assert.Equal((1, 1, 0), (Driver[Knob.Mounted], Driver[Knob.VolumeOpens], Driver[Knob.VolumeHandles]));
    }

    [Fact]
    public void Open_for_attributes_mounts_nothing_and_may_not_send_the_request()
    {
        using var device = Handles.Open(@"\\.\CdRom0", FILE_READ_ATTRIBUTES, Handles.ShareReadWrite, out _);

        Assert.Equal(NtStatus.AccessDenied, Handles.Control(device, Request.Code, Request.Query, new byte[65]).Status);
        Assert.Equal((0, 0), (Driver[Knob.Mounted], Driver[Knob.VolumeOpens]));
    }

    [Fact]
    public void Volume_lock_needs_the_only_handle_and_a_dismount_refuses_opens_until_it_closes()
    {
        using var volume = Driver.OpenVolume();
        using (Driver.OpenVolume())
        {
            Assert.Equal(NtStatus.AccessDenied, Handles.Control(volume, FSCTL_LOCK_VOLUME, [], []).Status);
        }

        Assert.True(Handles.Control(volume, FSCTL_DISMOUNT_VOLUME, [], []).IsSuccess);
        using var late = Handles.Open(@"\\.\CdRom0", GENERIC_READ, Handles.ShareReadWrite, out _);
        Assert.Equal(ERROR_NOT_READY, Handles.Control(late, IOCTL_STORAGE_CHECK_VERIFY2, [], []).Win32Error);
        Assert.Equal(1, Driver[Knob.Mounted]);
        volume.Dispose();
        Assert.Equal(0, Driver[Knob.Mounted]);
    }

    [Fact]
    public void Shell_mounts_the_disc_after_a_dismount_and_after_an_announcement()
    {
        Driver[Knob.Shell] = 1;
        using (var volume = Driver.OpenVolume())
        {
            Assert.True(Handles.Control(volume, FSCTL_DISMOUNT_VOLUME, [], []).IsSuccess);
        }

        Assert.Equal((1, 0), (Driver[Knob.Mounted], Driver[Knob.Arrivals]));
        Driver.Dismount();
        Driver.OpenAsStranger(lockAs: "Burner").Dispose();
        Assert.Equal((1, 1), (Driver[Knob.Mounted], Driver[Knob.Arrivals]));
    }

    [Fact]
    public void Change_of_disc_is_never_announced_while_notifications_are_disabled()
    {
        using (var device = Driver.OpenAsStranger())
        {
            Handles.Control(device, IOCTL_STORAGE_MCN_CONTROL, [1], []);
            Driver.Insert(TestMedium.DataCd, "SECOND");
        }

        Assert.Equal(0, Driver[Knob.Arrivals]);
    }

    [Fact]
    public void Close_of_the_interface_ends_its_lock_and_its_media_change_disables()
    {
        using (var device = Driver.OpenAsStranger(lockAs: "Burner"))
        {
            Handles.Control(device, IOCTL_STORAGE_MCN_CONTROL, [1], []);
            Handles.Control(device, IOCTL_STORAGE_MCN_CONTROL, [1], []);
            Assert.Equal(("Burner", 2), (Driver.Holder, Driver[Knob.McnDisables]));
        }

        Assert.Equal((null, 0), (Driver.Holder, Driver[Knob.McnDisables]));
    }
}
