using DiscLock.Tests.EachDisc;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary><c>disclock each</c> on a drive with a tray, under the kernel's own driver. The explicit tests are left out of CI for their time.</summary>
public sealed class EachTests : IDisposable
{
    private const string Gated = "echo ready; read code <\"$0\"; exit $code";

    private readonly UsbDrive drive = UsbDrive.Plug();

    private string Gate => field ??= EachRun.Gate(drive.Scratch);

    public void Dispose() => drive.Dispose();

    [Fact]
    public void Tray_that_slides_back_gets_one_job_or_three()
    {
        drive.Set("slide-back=0.1");
        using EachRun each = Start("[ $DISCLOCK_DISC = audio ]", "--eject");

        drive.Insert("audio");
        each.Serves("audio CD").Says("passed over audio CD: its job has already succeeded");
        drive.Insert("data", "label=BAD");
        each.Serves("data CD \"BAD\"", 1).Serves("data CD \"BAD\", try 2 of 3", 1).Serves("data CD \"BAD\", try 3 of 3", 1).Says("its job has failed 3 times");

        each.Rest().Stop();
        Assert.Equal(4, drive.Ejects);
    }

    [Theory(Explicit = true)]
    [InlineData("fails")]
    [InlineData("ignored")]
    public void Disc_that_does_not_come_out_is_not_served_again(string eject)
    {
        drive.Set($"eject={eject}");
        drive.Load("blank");
        using EachRun each = Start("false", "--eject").Serves("blank CD", 1).Says(eject == "fails" ? ["cannot eject"] : []).Rest();

        drive.Insert("data", "label=NEXT");

        each.Serves("data CD \"NEXT\"", 1);
    }

    [Theory]
    [InlineData("audio", "data")]
    [InlineData("blank", "blank")]
    public void Disc_that_goes_in_after_the_jobs_own_eject_is_served(string first, string second)
    {
        drive.Load(first);
        using EachRun each = Start($"[ -e \"$0.ejected\" ] || {{ : >\"$0.ejected\"; eject \"$DISCLOCK_DRIVE\"; }}; {Gated}", "--eject").Prints("ready");

        drive.Insert(second);
        EachRun.Open(Gate);

        each.Serves(first).Says($"job started for {second}").Prints("ready");
        Assert.Equal(1, drive.Ejects);
    }

    [Fact]
    public void Pressed_disc_that_follows_an_ejected_blank_is_no_burn()
    {
        const byte PreventAllowMediumRemoval = 0x1E;
        drive.Load("blank");
        using EachRun each = Start($"[ $DISCLOCK_DISC = data ] || eject \"$DISCLOCK_DRIVE\"; {Gated}", "--eject").Prints("ready");

        // The lock frees the door once it has seen that eject has closed the drive.
        List<byte> sent = [];
        Eventually.True(() =>
        {
            sent.AddRange(drive.Do("commands").Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(hex => Convert.FromHexString(hex)[0]));
            return sent.LastIndexOf(PreventAllowMediumRemoval) > sent.LastIndexOf(ScsiCommand.StartStopUnit);
        });
        drive.Insert("data");
        EachRun.Open(Gate);

        each.Serves("blank").Says("job started for data").Prints("ready");
        Assert.Equal(1, drive.Ejects);
    }

    [Fact]
    public void Disc_that_goes_in_while_udev_looks_at_the_empty_drive_is_served()
    {
        const string GetMediaEvent = "4a 01 00 00 10 00 00 00 08 00";
        File.WriteAllText($"/sys/block/{drive.Name}/events_poll_msecs", "3600000");
        using EachRun each = Start("true").Rest();
        string looking = drive.Scratch["looking"], cue = drive.Scratch["cue"];
        Run("mkfifo", cue).Is(0);
        using var rule = new UdevRule($"ACTION==\"change\", KERNEL==\"{drive.Name}\", RUN+=\"/bin/sh -c 'mkdir {looking} && cat {cue}'\"");
        File.WriteAllText($"/sys/block/{drive.Name}/uevent", "change");
        Eventually.True(() => Directory.Exists(looking));

        // udev's cdrom_id asks the drive for its events too, and the drive tells each only once.
        drive.Insert("audio");
        Sh($"for _ in 1 2 3; do sg_raw -r 8 \"$1\" {GetMediaEvent} || exit; done", drive.Generic).Is(0);
        drive.Await("noticed");
        Sh(": >\"$1\"", cue).Is(0);

        each.Serves("audio CD");
    }

    [Theory(Explicit = true)]
    [InlineData("")]
    [InlineData("eject \"$DISCLOCK_DRIVE\" && eject -t \"$DISCLOCK_DRIVE\"")]
    public void Burn_is_ejected_and_not_served(string reload)
    {
        drive.Load("blank", "medium=dvd");
        using EachRun each = Start($"xorriso -as cdrecord dev=\"$DISCLOCK_DRIVE\" -tao \"{Scratch.SampleIso}\" >/dev/null 2>&1 || exit; {reload}", "--eject");

        each.Serves("blank DVD");
        drive.Await("open");
        drive.Do("push");

        each.Says("the last job burned it").Rest().Stop();
    }

    [Fact(Explicit = true)]
    public void Two_of_them_share_a_drive_by_kind()
    {
        using EachRun music = Start("true", "--disc", "audio"), files = Start("true", "--disc", "data,unreadable", "--enforce");

        drive.Insert("data");
        files.Serves("data CD");
        music.Says("passed over data CD");
        drive.Insert("unreadable");
        files.Serves("unreadable");
        music.Says("passed over unreadable");

        music.Rest().Stop();
        files.Rest().Stop();
    }

    [Fact]
    public void Replugged_drive_is_served_under_its_new_number_and_its_disc_is_remembered()
    {
        drive.Load("audio");
        using EachRun each = Start("echo $DISCLOCK_DRIVE").Prints(drive.Path).Serves("audio CD").Rest();

        drive.Replug();
        each.Says("was unplugged", $"{drive.Path}: passed over audio CD");
        drive.Insert("data");

        each.Prints(drive.Path).Serves("data CD").Rest().Stop();
    }

    [Fact(Explicit = true)]
    public void Drive_that_comes_later_is_served_while_another_is_stalled()
    {
        drive.Set("stall=reads");
        drive.Insert("data");
        drive.Await("stalled");
        using var later = UsbDrive.Unplugged();
        later.Insert("audio");
        using var each = EachRun.Start("-q", "--disc", "audio", "--", "printenv", "DISCLOCK_DRIVE");

        later.PlugIn();

        each.Prints(later.Path);
    }

    [Fact]
    public void Idle_it_sends_a_polled_drive_nothing_and_holds_nothing()
    {
        using EachRun each = Start("true");
        foreach (string action in new[] { "insert data", "open" })
        {
            drive.Do(action.Split(' '));
            each.Says(action == "open" ? [] : ["job started", "job ended"]).Rest();
            Eventually.True(() => drive.CommandsDuring(() => drive.Await("polls=6")).All(command => command.Operation == ScsiCommand.GetEventStatus));
            Assert.Equal("free", Status.StateOf(drive.Path));
        }

        Assert.InRange(int.Parse(Sh("sed -n 's/^VmRSS://p' /proc/$1/status", $"{each.Process.Pid}").Out.Trim().Split(' ')[0]), 1, 10_000);
    }

    [Fact(Explicit = true)]
    public void Drive_that_the_kernel_does_not_poll_is_asked()
    {
        File.WriteAllText($"/sys/block/{drive.Name}/events_poll_msecs", "0");
        using EachRun each = Start("true", "--eject");

        foreach (string kind in new[] { "audio", "blank", "blank" })
        {
            drive.Insert(kind);
            each.Serves(kind);
            drive.Await("open");
        }
    }

    [Fact(Explicit = true)]
    public void Job_that_fails_with_its_drive_is_retried_when_that_is_back()
    {
        drive.Load("audio");
        using var each = EachRun.Start("-q", "--disc", "audio", "--", "sh", "-c", Gated, Gate).Prints("ready");
        SkipOtherDrives(each, until: "job started");

        drive.Replug();
        SkipOtherDrives(each, until: $"{drive.Path}: passed over audio CD: its job is still running");
        EachRun.Open(Gate, "1");

        each.Says("job ended with exit code 1", $"{drive.Path}: job started for audio CD, try 2 of 3");
    }

    [Fact(Explicit = true)]
    public void Stalled_drive_does_not_keep_it_from_ending()
    {
        drive.Load("data");
        drive.Set("stall=reads");
        using var reader = new Child("dd", $"if={drive.Path}", "of=/dev/null", "bs=2048", "count=1", "iflag=direct");
        drive.Await("stalled");
        using var each = EachRun.Start(drive.Path, "--", "true").Says("does not answer");

        each.Process.Signal("TERM");

        Assert.Equal(143, each.Process.WaitForExit());
        Assert.False(reader.HasExited);
        drive.Set("stall=none");
    }

    [Theory(Explicit = true)]
    [InlineData(AsUser, "")]
    [InlineData("", "--advisory")]
    [InlineData("unshare --mount sh -c 'mount --bind /run/udev/control /sys/block/$0/diskseq && exec \"$@\"' $1", "")]
    public void Blanks_are_told_apart_for_a_user_under_an_advisory_lock_and_without_diskseq(string launcher, string option)
    {
        drive.Load("blank");
        using var each = new EachRun(StartSh($"exec {launcher} disclock each -q {option} /dev/$1 -- sh -c '{Gated}' \"$2\"", drive.Name, Gate)).Prints("ready");
        EachRun.Open(Gate);
        each.Serves("blank").Rest();

        drive.Insert("blank");
        each.Prints("ready");
        drive.Insert("blank");
        EachRun.Open(Gate);
        each.Serves("blank").Prints("ready");
        EachRun.Open(Gate);

        each.Serves("blank").Rest().Stop();
    }

    [Fact(Explicit = true)]
    public void Drive_without_the_sr_driver_is_served()
    {
        string generic = drive.Generic;
        Sh("basename \"$(realpath /sys/block/$1/device)\" >/sys/bus/scsi/drivers/sr/unbind", drive.Name).Is(0);
        using var each = EachRun.Start("-q", "--eject", generic, "--", "true");

        foreach (string kind in new[] { "audio", "blank", "blank" })
        {
            drive.Insert(kind);
            each.Serves(kind);
            drive.Await("open");
        }

        each.Rest().Stop();
    }

    /// <summary>With no drive named, the lab's other drives get their lines too.</summary>
    private static void SkipOtherDrives(EachRun each, string until)
    {
        while (!each.Process.ReadError().Contains(until, StringComparison.Ordinal))
        {
        }
    }

    private EachRun Start(string job, params string[] options) => EachRun.Start([.. options, "-q", drive.Path, "--", "sh", "-c", job, Gate]);
}
