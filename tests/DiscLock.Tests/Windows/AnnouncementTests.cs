using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Windows;

/// <summary>When the end of a lock announces the disc, on a drive whose shell then mounts it. Each arrival would open AutoPlay.</summary>
public sealed class AnnouncementTests : DriverTest
{
    public AnnouncementTests() => Driver[Knob.Shell] = 1;

    [Fact]
    public void Commands_lock_back_to_back_and_announce_nothing()
    {
        Disclock("run", "--pass-handle", Drive, "--", ProbePath).Is(0);
        Disclock("run", Drive, "--", ProbePath).Is(0);
        Disclock("run", "--pass-handle", Drive, "--", DisclockPath, "unlock", Drive).Is(0);

        Assert.Equal((0, 0), (Driver[Knob.Arrivals], Driver[Knob.Mounted]));
    }

    [Fact]
    public void Hold_that_is_interrupted_announces_nothing()
    {
        using var console = new Child(ownConsole: true, "probe", "interrupts", "begin", DisclockPath, "hold", Drive, ";", "pause", "ctrl-c", "wait").Expect("listening");
        Assert.StartsWith("holding ", console.ReadLine());

        Assert.Contains("exit 0", console.Finish().Out);

        Assert.Equal((null, 0), (Driver.Holder, Driver[Knob.Arrivals]));
    }

    [Fact]
    public void Library_unlocks_as_the_driver_does_and_can_lock_again_with_unmount()
    {
        OpticalDrive drive = Driver.Open();
        drive.Lock("Default").Dispose();
        Assert.Equal((1, 1), (Driver[Knob.Arrivals], Driver[Knob.Mounted]));

        using DriveLock held = drive.Lock("Again", new LockOptions { Unmount = true });
        Assert.Equal(NtStatus.Success, drive.Send(Request.Unlock(flags: 2)));

        Assert.Equal((null, 1, 0), (Driver.Holder, Driver[Knob.Arrivals], Driver[Knob.Mounted]));
    }

    [Theory]
    [InlineData("--advisory")]
    [InlineData("--pass-handle")]
    public void Disc_that_the_command_dismounted_is_announced_once(string mode)
    {
        Driver.Mount();

        Disclock("run", mode, "--unmount", Drive, "--", ProbePath).Is(0);

        Assert.Equal((1, 1), (Driver[Knob.Arrivals], Driver[Knob.Mounted]));
    }

    [Theory]
    [InlineData("--advisory", TestMedium.BlankDvd, false)]
    [InlineData("--pass-handle", TestMedium.RewritableDvd, false)]
    [InlineData("--advisory", TestMedium.RewritableDvd, true)]
    public void Disc_that_the_job_wrote_is_announced_after_it(string mode, TestMedium medium, bool runIsKilled)
    {
        Driver.Write(medium, "OLD");
        using Child run = Job(mode);

        Driver.Write(medium == TestMedium.BlankDvd ? TestMedium.DataCd : medium, "NEW");
        if (runIsKilled)
        {
            Eventually.True(() => Driver.Open().GetStatus().Openers.Any(opener => opener.Command == "disclock" && opener.Pid != run.Pid));
            run.Kill();
        }

        Assert.Equal(0, Driver[Knob.Arrivals]);
        run.Finish();
        Eventually.True(() => !Driver.Open().Query().IsLocked);
        Assert.Equal((1, 1), (Driver[Knob.Arrivals], Driver[Knob.Mounted]));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Disc_that_went_in_under_a_turn_is_announced_after_it(bool isRead)
    {
        using (DriveLock held = Driver.Open().Lock("Front end", new LockOptions { Advisory = true }))
        {
            // Whoever reads it takes the drive's news, and only its size then tells it from the first.
            Driver.Insert(TestMedium.DataCd, "SECOND", extraSectors: isRead ? 1 : 0);
            Assert.True(!isRead || held.GetDisc().Label == "SECOND");
        }

        Assert.Equal((null, 1), (Driver.Holder, Driver[Knob.Arrivals]));
    }

    [Fact]
    public void Announcement_waits_for_the_last_in_the_queue()
    {
        Driver.Mount();
        using Child first = Job("--pass-handle", "--unmount");
        using var second = new Child("disclock", "run", "--pass-handle", Drive, "--", ProbePath, "env", "NOTHING", "pause").ExpectError("waiting");

        first.Finish().Is(0);

        second.Expect("unset");
        Assert.Equal(0, Driver[Knob.Arrivals]);
        second.Finish().Is(0);
        Assert.Equal((1, 1), (Driver[Knob.Arrivals], Driver[Knob.Mounted]));
    }

    [Fact]
    public void Next_job_does_not_get_the_file_system_of_a_disc_that_was_swapped()
    {
        Driver.Mount();
        using Child first = Job();
        using var second = new Child("disclock", "run", Drive, "--", ProbePath, "env", "NOTHING", "pause").ExpectError("waiting");
        Driver.Insert(TestMedium.DataCd, "SECOND");

        first.Finish().Is(0);

        second.Expect("unset");
        Assert.Equal(1, Driver[Knob.Verifies]);
        second.Finish().Is(0);
    }

    [Fact]
    public void Disc_is_announced_although_the_last_in_the_queue_is_refused()
    {
        Driver.Write(TestMedium.RewritableDvd, "OLD");
        Driver.Mount();
        using Child first = Job();
        using var second = new Child("disclock", "run", "--pass-handle", Drive, "--", ProbePath).ExpectError("waiting");
        Driver.Write(TestMedium.RewritableDvd, "NEW");

        first.Finish().Is(0);

        second.Finish().Is(76);
        Assert.Equal((null, 1), (Driver.Holder, Driver[Knob.Arrivals]));
    }

    [Fact]
    public void End_of_a_turn_does_not_lock_over_another_programs_burn()
    {
        Driver.Write(TestMedium.BlankDvd, "");
        DriveLock held = Driver.Open().Lock("Front end", new LockOptions { Advisory = true });
        using var burner = Driver.OpenVolume(locked: true);
        Driver.Write(TestMedium.DataCd, "HALF");

        held.Dispose();

        Assert.Equal(0, Driver[Knob.Arrivals]);
    }

    private static Child Job(params string[] options) => new Child("disclock", ["run", .. options, Drive, "--", ProbePath, "env", "NOTHING", "pause"]).Expect("unset");
}
