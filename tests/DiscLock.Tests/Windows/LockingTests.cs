using DiscLock.Windows.Native;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Windows;

/// <summary>The driver's lock, and each way in which it is refused.</summary>
public sealed class LockingTests : DriverTest
{
    [Fact]
    public void Every_spelling_is_one_drive_and_other_letters_are_refused()
    {
        string[] spellings = ["R", "r:", @"R:\", @"\\.\R:", "CdRom0", @"\\.\cdrom0", @"\Device\CdRom0", " dev:R: "];

        Disclock(["run", .. spellings, "--", ProbePath, "env", "DISCLOCK_DRIVES"]).Prints(Drive);
        Disclock("status", "C:").Is(66, "C: is not an optical drive", "R:");
        Disclock("status", "Q:").Is(66, "there is no drive Q:");
        Disclock("status", "CdRom7").Is(66);
    }

    [Fact]
    public void Drive_whose_usual_name_another_driver_took_is_found_by_its_link()
    {
        using var second = new TestDriver(1);
        OpticalDrive openedEarlier = second.Open();
        second.SetPlugged(false);
        second[Knob.NameTaken] = 1;
        second.SetPlugged(true);

        Disclock("run", "CdRom2", @"\\.\CdRom2", @"\Device\CdRom1", "--", ProbePath, "env", "DISCLOCK_DRIVES").Prints(@"\\.\CdRom2");
        Disclock("run", "CdRom1", "--", ProbePath).Is(66, "CdRom1 is not an optical drive");
        Disclock("status", @"\Device\CdRom2").Is(66, "there is no drive CdRom2");
        openedEarlier.Lock("Earlier").Dispose();
        using Child holder = Hold("--name", "Ours", "CdRom2");
        Assert.Equal("Ours", second.Holder);
        Assert.Equal([(Drive, false), (@"\\.\CdRom2", true)], OpticalDrives.OpenAll().Select(drive => (drive.Path, drive.Query().IsLocked)));
    }

    [Fact]
    public void Each_drive_is_locked_through_its_own_interface_and_no_volume()
    {
        using var second = new TestDriver(1);
        using DriveLock one = Driver.Open().Lock("One"), two = second.Open().Lock("Two");

        Assert.Equal(("One", "Two"), (Driver.Holder, second.Holder));
        Assert.Equal((0, 0), (Driver[Knob.VolumeOpens], second[Knob.VolumeOpens]));
    }

    [Fact]
    public void Our_lock_keeps_out_another_program_which_reads_our_name()
    {
        using Child holder = Hold("--name", "Ours", Drive);
        using var stranger = Driver.OpenAsStranger();

        Assert.Equal("Ours", Driver.Holder);
        Assert.Equal(NtStatus.AccessDenied, Handles.Control(stranger, Request.Code, Request.Lock("IMAPI2"), []).Status);
        holder.Kill();
        Assert.Null(Driver.Holder);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void Another_programs_lock_is_busy_and_is_waited_for_without_touching_the_volume(int mounted)
    {
        Driver[Knob.Mounted] = mounted;
        using var imapi = Driver.OpenAsStranger(lockAs: "IMAPI2");

        Assert.Equal("locked", Status.StateOf(Drive));
        Assert.True(Driver.Open().Query().IsLocked);
        Disclock("hold", "-n", "--unmount", Drive).Is(75, "locked by \"IMAPI2\"");
        using var waiter = new Child("disclock", "run", Drive, "--", ProbePath).ExpectError("IMAPI2");
        Assert.Equal(0, Driver[Knob.VolumeOpens]);
        imapi.Dispose();

        waiter.Finish().Is(0);
        Assert.Equal((mounted, mounted), (Driver[Knob.Mounted], Driver[Knob.VolumeOpens]));
    }

    [Fact]
    public void Our_lock_is_named_and_adopted_where_opens_fail_under_it()
    {
        Driver[Knob.OpensFailUnderLock] = 1;
        using var run = new Child("disclock", "run", "--pass-handle", "--name", "Ours", Drive, "--", ProbePath, "lock", Drive, "Inner", "sectors", "pause").Expect("locked", "34");

        Assert.Equal("Ours", Status.HolderOf(Drive));
        Assert.Equal("Ours", Assert.Throws<DriveLockException>(() => Driver.Open().Lock("Rival")).Holder.Name);
        run.Finish().Is(0);
        Assert.True(Driver.Open().TryLock("Next", out _));
    }

    [Theory]
    [InlineData(Knob.Mounted, 76, DriveLockReason.Mounted, 22, "R: is mounted on R:\\")]
    [InlineData(Knob.ReadOnlyUser, 77, DriveLockReason.Denied, 5, "not allowed to open R: for writing")]
    [InlineData(Knob.LacksRequest, 69, DriveLockReason.Unsupported, 1, "does not support exclusive access")]
    [InlineData(Knob.Stalled, 75, DriveLockReason.Busy, 121, "R: does not answer")]
    public void Each_refusal_has_its_own_reason_and_message(Knob cause, int code, DriveLockReason reason, int error, string message)
    {
        Driver[cause] = 1;

        AssertRefused(code, reason, error, message);

        Driver[cause] = 0;
        Assert.True(Driver.Open().TryLock("Next", out _));
    }

    [Fact]
    public void Denied_open_of_a_drive_that_nobody_has_locked_is_not_taken_for_busy()
    {
        // Wine ignores a driver's refusal of an open. But it looks for a device in this folder first, and a folder there refuses.
        const string InTheWay = @"C:\dosdevices\scsi#cdrom#7#{53f56308-b6bf-11d0-94f2-00a0c91efb8b}";
        DirectoryInfo closed = Directory.CreateDirectory(InTheWay);
        try
        {
            AssertRefused(77, DriveLockReason.Denied, 5, "not allowed to open");
        }
        finally
        {
            closed.Delete();
        }
    }

    [Theory]
    [InlineData("run", Drive, "--", "probe")]
    [InlineData("run", "--with-disc", Drive, "--", "probe")]
    [InlineData("hold", Drive)]
    [InlineData("lock", Drive)]
    public void Policy_that_denies_every_open_is_reported_and_not_waited_for(params string[] arguments)
    {
        (Driver[Knob.Mounted], Driver[Knob.PolicyDenies]) = (1, 1);

        Disclock(arguments).Is(77, "not allowed to open R: at all", "policy");
    }

    [Fact]
    public void Empty_drive_is_locked_and_its_tray_moves()
    {
        Driver[Knob.NoDisc] = 1;
        Disclock("run", Drive, "--", ProbePath).Is(0);
        Disclock("run", "--pass-handle", "--unmount", Drive, "--", ProbePath).Is(0);
        using DriveLock held = Driver.Open().Lock("Burner");

        Assert.Equal(DriveLockReason.NoDisc, Assert.Throws<DriveLockException>(() => held.GetSectorCount()).Reason);
        held.Load();
        Assert.Equal(34, held.GetSectorCount());
        held.Eject();
        Assert.Equal((1, 0), (Driver[Knob.NoDisc], Driver[Knob.VolumeOpens]));
    }

    [Fact]
    public void Command_above_the_adapters_limit_names_the_limit()
    {
        using DriveLock held = Driver.Open().Lock("Reader");

        var failure = Assert.Throws<DriveLockException>(() => held.SendCommand([0x28, 0, 0, 0, 0, 0, 0, 0, 64, 0], ScsiDirection.In, new byte[64 * 2048], Child.Deadline));

        Assert.Matches("122880|120 KiB", failure.Message);
    }

    [Fact]
    public void Unplugged_drive_loses_its_lock_and_ends_its_waiters()
    {
        using Child holder = Hold(Drive);
        using var waiter = new Child("disclock", "run", Drive, "--", ProbePath).ExpectError("waiting");

        Driver.SetPlugged(false);

        waiter.Finish().Is(66, "was unplugged");
        holder.Finish().Is(74, "was unplugged");
    }

    [Fact]
    public void Any_takes_the_free_drive_and_linux_options_exit_69()
    {
        using var second = new TestDriver(1);
        using var imapi = Driver.OpenAsStranger(lockAs: "IMAPI2");

        Disclock("run", "--any", Drive, "CdRom1", "--", ProbePath, "env", "DISCLOCK_DRIVE").Prints(second.Path);
        Disclock("hold", "--enforce", second.Path).Is(69);
        Disclock("hold", "--rescan", second.Path).Is(69);
    }

    private void AssertRefused(int code, DriveLockReason reason, int error, string message)
    {
        Disclock("run", "-n", "--pass-handle", Drive, "--", ProbePath).Is(code, message);
        var refusal = Assert.Throws<DriveLockException>(() => Driver.Open().Lock("Refused"));
        Assert.Equal((reason, error), (refusal.Reason, refusal.NativeCode));
    }
}
