using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Windows;

/// <summary><c>--disc</c> and <c>each</c>, on a drive whose shell mounts every disc that it hears of.</summary>
public sealed class DiscTests : DriverTest
{
    private static readonly string[] Describe = [ProbePath, "env", "DISCLOCK_DISC", "env", "DISCLOCK_MEDIUM", "env", "DISCLOCK_LABEL"];

    private static readonly string[] SayLabel = [ProbePath, "env", "DISCLOCK_LABEL"];

    public DiscTests() => Driver[Knob.Shell] = 1;

    [Theory]
    [InlineData(TestMedium.DataCd, "data", "cd", "A_B_C")]
    [InlineData(TestMedium.RewritableDvd, "data", "dvd", "A_B_C")]
    [InlineData(TestMedium.AudioCd, "audio", "cd", "")]
    [InlineData(TestMedium.BlankDvd, "blank", "dvd", "")]
    public void Job_is_told_of_its_disc(TestMedium medium, string kind, string made, string label)
    {
        Driver.Insert(medium, @"A:B\C");

        Disclock(["run", "--disc", kind, Drive, "--", .. Describe]).Prints(kind, made, label);
    }

    [Fact]
    public void Waiter_for_a_kind_of_disc_lets_an_empty_drive_and_another_kind_go_by()
    {
        Driver[Knob.NoDisc] = 1;
        using var waiter = new Child("disclock", ["run", "--disc", "audio", Drive, "--", .. Describe]).ExpectError("R: has no disc");

        Driver.Insert(TestMedium.DataCd, "DATA");
        Disclock(["run", "--disc", "data", Drive, "--", .. SayLabel]).Prints("DATA");
        Disclock("hold", "-n", "--ignore-mount", "--disc", "blank", Drive).Is(75, "not a blank");
        Driver.Insert(TestMedium.AudioCd, "");

        waiter.Finish().Prints("audio", "cd", "");
    }

    [Theory]
    [InlineData("--advisory")]
    [InlineData("--pass-handle", "--unmount")]
    public void Each_waits_at_an_empty_drive_and_serves_and_ejects_each_disc(params string[] options)
    {
        Driver[Knob.NoDisc] = 1;
        using var each = new Child("disclock", ["each", "--eject", .. options, Drive, "--", .. SayLabel]);
        Eventually.True(() => Driver[Knob.Commands] > 0);
        Assert.Equal((false, 0), (Driver.Open().Query().IsLocked, Driver[Knob.McnDisables]));

        foreach (string label in (string[])["FIRST", "SECOND"])
        {
            Driver.Insert(TestMedium.DataCd, label);
            each.Expect(label).ExpectError($"job started for data CD \"{label}\"").ExpectError("job ended with exit code 0");
            Eventually.True(() => Driver[Knob.NoDisc] == 1 && !Driver.Open().Query().IsLocked);
        }
    }

    [Theory]
    [InlineData("--advisory")]
    [InlineData("--pass-handle", "--unmount")]
    public void Each_says_that_an_eject_failed_and_serves_that_disc_once_and_then_the_next(params string[] options)
    {
        (Driver[Knob.TrayStuck], Driver[Knob.Mounted]) = (1, 1);
        using var each = new Child("disclock", ["each", "--eject", .. options, Drive, "--", .. SayLabel]);

        each.Expect("DISCLOCK_SAMPLE").ExpectError("job started").ExpectError("job ended").ExpectError("eject");
        Eventually.True(() => !Driver.Open().Query().IsLocked);
        Driver[Knob.Commands] = 0;
        Eventually.True(() => Driver[Knob.Commands] >= 4);
        Assert.Equal(0, Driver[Knob.Arrivals]);
        Driver.Insert(TestMedium.DataCd, "NEXT");

        each.Expect("NEXT").ExpectError("job started for data CD \"NEXT\"");
    }

    [Fact]
    public void Each_serves_the_disc_that_went_in_after_its_job_gave_the_drive_up()
    {
        using var jobs = new Cue();
        using var each = new Child("disclock", "each", "--eject", Drive, "--", ProbePath, "env", "DISCLOCK_LABEL", "call", DisclockPath, "unlock", Drive, ";", "cue", jobs.Name);
        each.Expect("DISCLOCK_SAMPLE", "exit 0");

        Driver.Insert(TestMedium.DataCd, "SECOND");

        each.Expect("SECOND", "exit 0");
        Assert.Equal(0, Driver[Knob.NoDisc]);
        jobs.Release();
        each.ExpectError("job started").ExpectError("job started").ExpectError("job ended").ExpectError("job ended");
        Eventually.True(() => Driver[Knob.NoDisc] == 1);
    }
}
