using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

public sealed class UdevTests : IDisposable
{
    private readonly OpticalRig rig = OpticalRig.At(OpticalRig.Pressed);

    private string Log => rig.Scratch["log"];

    private string[] Lines => File.Exists(Log) ? File.ReadAllLines(Log) : [];

    public void Dispose() => rig.Dispose();

    [Theory]
    [InlineData("--idle")]
    [InlineData("--advisory")]
    public void Rules_do_not_run_on_a_locked_drive_until_release(string mode)
    {
        using UdevRule rule = OnChange("echo probed");
        UdevRule.Trigger(rig);
        OpticalRig.Settle();
        Assert.Single(Lines);

        using (Hold(mode, rig.Path))
        {
            UdevRule.Trigger(rig);
            Assert.NotEqual(0, Run("udevadm", "settle", "--timeout=2").Code);
            Assert.Single(Lines);
        }

        Eventually.True(() => Lines.Length == 2);
    }

    [Theory]
    [InlineData("-n")]
    [InlineData("-n --enforce")]
    public void Rule_in_progress_is_waited_out_even_without_waiting(string options)
    {
        Run("mkfifo", rig.Scratch["cue"]).Is(0);
        using UdevRule rule = OnChange($"echo started; cat {rig.Scratch["cue"]}");
        UdevRule.Trigger(rig);
        Eventually.True(() => Lines.Length > 0);
        using Child run = StartSh($"exec disclock run {options} \"$1\" -- tail -n 1 \"$2\"", rig.Path, Log);
        Eventually.True(() => run.HasExited || Threads.ArePolling(run.Pid));

        Sh("echo finished >\"$1\"", rig.Scratch["cue"]).Is(0);

        run.Finish().Prints("finished");
    }

    [Fact]
    public void Shared_flock_that_stays_is_busy_after_15_seconds()
    {
        using var stuck = new Child("probe", "open", rig.Path, "ro", "flock", "shared", "pause").Expect("ok", "ok");

        Disclock("run", "-n", rig.Path, "--", "true").Is(75, $"a shared flock of probe (pid {stuck.Pid})");
    }

    [Theory]
    [InlineData("-n")]
    [InlineData("-n --enforce")]
    public void Run_from_a_rule_works_and_one_event_starts_one_job(string options)
    {
        using UdevRule rule = OnChange($"{Bin}/disclock run {options} {rig.Path} -- {Bin}/probe open {rig.Path} rw,excl 2>&1");
        rig.PollEvery(100);

        UdevRule.Trigger(rig);
        OpticalRig.Settle();

        rig.AwaitAftermath();
        Assert.Equal(["ok"], Lines);
    }

    [Fact]
    public void Rules_job_goes_before_a_waiter_that_is_queued_behind_the_rule()
    {
        Run("mkfifo", rig.Scratch["cue"]).Is(0);
        using UdevRule rule = OnChange($"echo started; cat {rig.Scratch["cue"]}; {Bin}/disclock run -w 60 {rig.Path} -- /bin/echo rule 2>&1");
        UdevRule.Trigger(rig);
        Eventually.True(() => Lines.Length > 0);
        using var waiter = new Child("disclock", "run", rig.Path, "--", "cat", Log);
        using OpticalDrive drive = rig.Open();
        Eventually.True(() => drive.Handle.OpenQueue().Read().Exists(queued => queued.IsAlert));

        Sh(": >\"$1\"", rig.Scratch["cue"]).Is(0);

        waiter.Finish().Prints("started", "rule");
    }

    [Fact]
    public void Job_that_outlives_the_rules_flock_takes_its_own()
    {
        // --close keeps the shared lock from the job, as udev does.
        using var worker = new Child("flock", "--shared", "--close", rig.Path, "disclock", "run", "-n", rig.Path, "--", "probe", "env", "NOTHING", "pause").Expect("unset");
        Probe("open", rig.Path, "ro", "flock", "shared").Prints("ok", "ok");

        worker.Kill();

        Eventually.True(() => Probe("open", rig.Path, "ro", "flock", "shared").Out == "ok\nEAGAIN");
        worker.Finish();
    }

    [Fact]
    public void Only_rescan_makes_udev_look_again()
    {
        using UdevRule rule = OnChange("echo probed");

        Disclock("run", rig.Path, "--", "true").Is(0);
        OpticalRig.Settle();
        Assert.Empty(Lines);
        Disclock("run", "--rescan", rig.Path, "--", "true").Is(0);
        OpticalRig.Settle();

        Assert.Equal(["probed"], Lines);
    }

    private UdevRule OnChange(string script)
    {
        File.WriteAllText(rig.Scratch["script"], $"exec >>{Log}\n{script}\n");
        return new UdevRule($"ACTION==\"change\", KERNEL==\"{rig.Name}\", RUN+=\"/bin/sh {rig.Scratch["script"]}\"");
    }
}
