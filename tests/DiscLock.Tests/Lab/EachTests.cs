using DiscLock.Tests.EachDisc;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary><c>disclock each</c> on a drive with a tray, under the kernel's own driver.</summary>
[Trait("depends", "kernel")]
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

    [Theory]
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

    [Theory]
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

    [Fact]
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

    [Fact]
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
            Eventually.True(() => drive.CommandsDuring(() => Thread.Sleep(1200)).All(command => command.Operation == ScsiCommand.GetEventStatus));
            Assert.Equal("free", Status.StateOf(drive.Path));
        }

        Assert.InRange(int.Parse(Sh("sed -n 's/^VmRSS://p' /proc/$1/status", $"{each.Process.Pid}").Out.Trim().Split(' ')[0]), 1, 10_000);
    }

    [Fact]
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

    private EachRun Start(string job, params string[] options) => EachRun.Start([.. options, "-q", drive.Path, "--", "sh", "-c", job, Gate]);
}
