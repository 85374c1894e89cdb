using DiscLock.Windows.Native;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Windows;

/// <summary>Mounts, and other programs' locks on the volume.</summary>
public sealed class MountTests : DriverTest
{
    private const uint UnlockVolume = 0x9001C;

    [Theory]
    [InlineData("--verbose")]
    [InlineData("--pass-handle")]
    public void Unmount_is_refused_while_files_are_open_and_ignore_mount_leaves_the_volume(string mode)
    {
        Driver.Mount();
        Driver[Knob.FilesOpen] = 1;
        Disclock("run", mode, "--unmount", Drive, "--", ProbePath).Is(76, "cannot unmount R:: it is in use");
        Disclock("run", mode, "--ignore-mount", Drive, "--", ProbePath).Is(0);
        Assert.Equal(1, Driver[Knob.Mounted]);
        Driver[Knob.FilesOpen] = 0;

        Disclock("run", mode, "--unmount", Drive, "--", ProbePath).Is(0);

        Assert.Equal((0, 1), (Driver[Knob.Mounted], Driver[Knob.Dismounts]));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Lock_that_unmounted_keeps_no_volume_handle(bool advisory)
    {
        Driver.Mount();

        using DriveLock held = Driver.Open().Lock("Burner", new LockOptions { Advisory = advisory, Unmount = true });

        Assert.Equal((0, 1, 0), (Driver[Knob.Mounted], Driver[Knob.VolumeOpens], Driver[Knob.VolumeHandles]));
        Assert.Equal(34, held.GetSectorCount());
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Unmount_succeeds_at_once_under_a_shell_that_mounts_again(bool advisory)
    {
        (Driver[Knob.Shell], Driver[Knob.Mounted]) = (1, 1);

        using DriveLock held = Driver.Open().Lock("Burner", new LockOptions { Advisory = advisory, Unmount = true });

        // Only the driver's lock keeps mounts out.
        Assert.Equal((advisory ? 1 : 0, 1), (Driver[Knob.Mounted], Driver[Knob.Dismounts]));
    }

    [Fact]
    public void Sample_copies_a_mounted_disc_twice_in_a_row()
    {
        using var scratch = new Scratch();
        (Driver[Knob.Shell], Driver[Knob.Mounted]) = (1, 1);

        Assert.All([scratch["first.iso"], scratch["second.iso"]], copy =>
        {
            Run("ImageDisc", Drive, copy).Is(0);
            Assert.Equal(Driver.Content, File.ReadAllBytes(copy));
        });
    }

    [Fact]
    public void Advisory_lock_lets_another_program_open_and_lock_the_volume()
    {
        using DriveLock held = Driver.Open().Lock("Front end", new LockOptions { Advisory = true });

        using var burner = Driver.OpenVolume(locked: true);

        Assert.Equal((Protection.DiscLockUsers | Protection.MediaPolling, 1), (held.Protection, Driver[Knob.VolumeHandles]));
    }

    [Fact]
    public void Another_programs_volume_lock_is_busy_and_is_waited_for()
    {
        using var burner = Driver.OpenVolume(locked: true);
        const string Message = "another program has locked the volume in R:";

        Disclock("hold", "-n", Drive).Is(75, Message);
        Disclock("hold", "-n", "--ignore-mount", Drive).Is(75, Message);
        Disclock("run", "-n", Drive, "--", ProbePath).Is(75, Message);
        using var waiter = new Child("disclock", "run", "--pass-handle", "--unmount", Drive, "--", ProbePath).ExpectError(Message);
        burner.Dispose();

        waiter.Finish().Is(0);
    }

    [Fact]
    public void Waiter_goes_ahead_when_the_volume_is_unlocked_and_kept_open()
    {
        using var burner = Driver.OpenVolume(locked: true);
        using var waiter = new Child("disclock", "run", Drive, "--", ProbePath).ExpectError("locked the volume");

        Assert.True(Handles.Control(burner, UnlockVolume, [], []).IsSuccess);

        waiter.Finish().Is(0);
    }

    [Fact]
    public void Volume_that_is_open_without_sharing_is_busy()
    {
        // Wine looks for a device in this folder first, and a file there can give a sharing violation.
        Driver.Mount();
        using FileStream unshared = File.Create(@"C:\dosdevices\r::", 1, FileOptions.DeleteOnClose);

        Disclock("hold", "-n", "--unmount", Drive).Is(75, "another program has locked the volume in R:");
    }

    [Fact]
    public void Volume_that_is_merely_open_stops_an_unmount_and_no_plain_run()
    {
        using var reader = Driver.OpenVolume();

        Disclock("run", "-n", Drive, "--", ProbePath).Is(0);
        Disclock("hold", "--unmount", Drive).Is(76, "it is in use");
    }
}
