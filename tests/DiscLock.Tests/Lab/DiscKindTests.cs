using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>Waiting for a kind of disc, for udev, and for the job of a drive that was replugged.</summary>
public sealed class DiscKindTests : IDisposable
{
    private const byte ReadToc = 0x43, GetConfiguration = 0x46;
    private const string PrintDisc = "echo \"$DISCLOCK_DISC/$DISCLOCK_MEDIUM/$DISCLOCK_LABEL\"";

    private readonly UsbDrive drive = UsbDrive.Plug();

    public void Dispose() => drive.Dispose();

    [Theory]
    [InlineData("--with-disc")]
    [InlineData("--disc data")]
    public void Job_is_told_of_a_disc_that_was_read_once(string option)
    {
        drive.Load("data", "label=PHOTOS", "medium=dvd");

        ScsiCommand[] commands = drive.CommandsDuring(() => Sh($"{AsUser} disclock run {option} \"$1\" -c \"$2\"", drive.Path, PrintDisc).Prints("data/dvd/PHOTOS"));

        Assert.Single(commands, command => command.Operation == GetConfiguration);
    }

    [Theory]
    [InlineData(200)]
    [InlineData(0)]
    public void Waiters_for_another_kind_leave_the_disc_alone_and_keep_their_order(int polling)
    {
        drive.Load("data");
        drive.Mount();
        File.WriteAllText($"/sys/block/{drive.Name}/events_poll_msecs", $"{polling}");
        Child Waiter() => new Child("disclock", "run", "--disc", "audio", "--unmount", drive.Path, "-c", $"{PrintDisc}; cat").ExpectError("has a data disc, not an audio CD");
        using Child first = Waiter(), second = Waiter();

        ScsiCommand[] commands = drive.CommandsDuring(() =>
        {
            Assert.Equal("mounted", Status.StateOf(drive.Path));
            Disclock("run", "--unmount", drive.Path, "--", "true").Is(0);

            // Where the kernel does not poll, these come from the waiters' own looks.
            drive.Await($"polls={(polling == 0 ? 4 : 10)}");
        });
        Assert.DoesNotContain(commands, command => command.Operation is ReadToc or GetConfiguration);
        drive.Insert("audio");

        first.Expect("audio/cd/").Finish().Is(0);
        second.Expect("audio/cd/").Finish().Is(0);
    }

    [Fact]
    public void Waiter_for_data_gets_the_blank_that_another_job_has_burned()
    {
        drive.Load("blank", "medium=dvd");
        using Child waiter = new Child("disclock", "run", "--disc", "data", drive.Path, "-c", PrintDisc).ExpectError("has a blank disc");

        Disclock("run", "--disc", "blank", drive.Path, "--", "xorriso", "-as", "cdrecord", "-tao", $"dev={drive.Path}", OpticalRig.Disc("sample")).Is(0);

        waiter.Finish().Prints("data/dvd/DISCLOCK_SAMPLE");
    }

    [Theory]
    [InlineData("early")]
    [InlineData("late")]
    public void Job_finds_the_new_discs_label_in_udev(string announce)
    {
        drive.Set("spin-up=1", $"announce={announce}");
        using Child waiter = new Child("disclock", "run", "--with-disc", drive.Path, "-c", "udevadm info -q property --property ID_FS_LABEL --value $DISCLOCK_DRIVE").ExpectError("no disc");

        drive.Insert("data", "label=FRESH");

        waiter.Finish().Prints("FRESH");
    }

    [Fact]
    public void Udev_that_never_comes_is_not_waited_for_without_end()
    {
        using var paused = new PausedUdev();
        using Child waiter = new Child("disclock", "run", "--with-disc", drive.Path, "-c", PrintDisc).ExpectError("no disc");

        drive.Insert("data", "label=UNSEEN");

        waiter.Finish().Prints("data/cd/UNSEEN");
    }

    [Fact]
    public void Disc_that_the_drive_refuses_is_unreadable()
    {
        drive.Load("unreadable");

        Disclock("run", "-n", "--disc", "audio,data,blank", drive.Path, "--", "true").Is(75, "has an unreadable disc");
        Disclock("run", "-n", "--with-disc", drive.Path, "-c", PrintDisc).Prints("unreadable//");
    }

    [Fact(Explicit = true)]
    public void Disc_that_the_drive_never_recognises_is_unreadable()
    {
        drive.Insert("unreadable", "how=spinning");
        using Child waiter = new Child("disclock", "run", "--with-disc", drive.Path, "-c", PrintDisc).ExpectError("not yet ready");
        using Child second = new Child("disclock", "run", "-w", "65", "--disc", "unreadable", drive.Path, "-c", PrintDisc).ExpectError("has no disc that is ready");

        waiter.Finish().Prints("unreadable//");
        second.Finish().Prints("unreadable//");
    }

    [Fact]
    public void Job_that_named_its_drive_by_id_keeps_it_under_a_new_number()
    {
        using Child first = new Child("disclock", "run", "--name", "First", drive.Link, "-c", "echo held; cat").Expect("held");

        drive.Replug();

        Assert.Equal("First", Status.HolderOf(drive.Path));
        Sh($"{AsUser} disclock run -n \"$1\" -- true", drive.Path).Is(75, "\"First\"");
        using Child second = new Child("disclock", "run", drive.Link, "--", "printenv", "DISCLOCK_DRIVE").ExpectError("\"First\"");
        first.Finish().Is(0, "was unplugged");
        second.Finish().Prints(drive.Path);
    }
}
