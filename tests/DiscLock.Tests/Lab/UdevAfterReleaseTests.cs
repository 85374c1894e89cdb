using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>After a job has changed the disc, udev describes the new one.</summary>
public sealed class UdevAfterReleaseTests : IDisposable
{
    /// <summary>Swaps the disc, reads the new one, and waits.</summary>
    public const string ChangingJob =
        "sh -c 'eject \"$0\" && operator insert \"$0\" next; until head -c 1 \"$0\" >/dev/null 2>&1; do :; done; echo changed; read -r _' \"$1\"";

    private readonly OpticalRig rig = OpticalRig.At(OpticalRig.Pressed);

    public UdevAfterReleaseTests() => rig.NeedsReset = true;

    public void Dispose() => rig.Dispose();

    [Theory]
    [InlineData("disclock run")]
    [InlineData($"{AsUser} disclock run")]
    [InlineData("disclock run --advisory")]
    [InlineData("disclock run --enforce")]
    public void Label_and_links_are_the_new_discs(string run)
    {
        using Child job = Change(run);
        Assert.Equal("LAB_DISC", rig.UdevLabel);

        Assert.Empty(job.Send("").Finish().Is(0).Err);

        AssertUdevCatchesUp();
    }

    [Fact]
    public void Udev_catches_up_when_the_enforcing_wrapper_was_killed()
    {
        using Child job = Change("disclock run --enforce");

        job.Kill();
        job.Send("").Finish();

        AssertUdevCatchesUp();
    }

    [Fact]
    public void Udev_catches_up_when_its_event_was_lost()
    {
        using Child job = Change("disclock run");
        LoseEvents();

        job.Send("").Finish().Is(0);

        AssertUdevCatchesUp();
    }

    [Fact]
    public void User_who_cannot_make_udev_catch_up_is_warned()
    {
        using Child job = Change($"{AsUser} disclock run");
        LoseEvents();

        job.Send("").Finish().Is(0, "warning", "udev");
    }

    [Fact]
    public void User_is_not_warned_when_the_kernel_announces_a_change_that_the_lock_heard_of_first()
    {
        // The lock fetches the drive's events at the job's close, and so before its next open.
        const string Job = "sh -c 'exec 3<\"$0\"; echo open; read -r _; exec 3<&-; head -c 1 \"$0\" >/dev/null; echo read; read -r _' \"$1\"";
        using Child job = StartSh($"exec {AsUser} disclock run \"$1\" -- {Job}", rig.Path).Expect("open");
        rig.Operate("reset", "next");
        job.Send("").Expect("read");
        Eventually.True(() => File.Exists("/run/udev/queue"));

        Assert.Empty(job.Send("").Finish().Is(0).Err);

        AssertUdevCatchesUp();
    }

    /// <summary>Run it with <c>tests/lab/run -explicit only</c>.</summary>
    [Fact(Explicit = true)]
    public void Udev_catches_up_after_it_has_waited_three_minutes_and_given_up()
    {
        using Child job = Change("disclock run");
        Assert.Contains(Enumerable.Range(0, 10), _ => Run("udevadm", "settle", "--timeout=60").Code == 0);
        Assert.Equal("LAB_DISC", rig.UdevLabel);

        job.Send("").Finish().Is(0);

        AssertUdevCatchesUp();
    }

    [Fact]
    public void Pending_event_sends_the_drive_nothing_under_enforce()
    {
        using (Hold(rig.Path))
        {
            Assert.NotEmpty(rig.CommandsDuring(() => Assert.NotEqual(0, TriggerAndSettle(1).Code)));
        }

        OpticalRig.Settle();
        using Child holder = Hold("--enforce", rig.Path);

        Assert.Empty(rig.CommandsDuring(() => TriggerAndSettle(60).Is(0)));
    }

    /// <summary>udev drops an event that has waited three minutes. A restart drops it at once.</summary>
    private static void LoseEvents() => Sh("udevadm control --exit && start-udev && udevadm settle").Is(0);

    private Child Change(string run) => StartSh($"exec {run} \"$1\" -- {ChangingJob}", rig.Path).Expect("changed");

    private Outcome TriggerAndSettle(int seconds)
    {
        UdevRule.Trigger(rig);
        return Run("udevadm", "settle", $"--timeout={seconds}");
    }

    private void AssertUdevCatchesUp()
    {
        Eventually.True(() => rig.UdevLabel == "NEXT_DISC");
        OpticalRig.Settle();
        Assert.Equal("NEXT DISC", (string)Status.Of(rig.Path)["label"]);
        Assert.Equal((true, false), (Path.Exists(@"/dev/disk/by-label/NEXT\x20DISC"), Path.Exists(@"/dev/disk/by-label/LAB\x20DISC")));
    }
}
