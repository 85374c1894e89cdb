using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>The eject button works while the job is not using the drive, and only then.</summary>
[Trait("depends", "kernel")]
public sealed class DoorTests : IDisposable
{
    private const string Job = "sh -c 'head -c 2048 \"$0\" >/dev/null; echo closed; read -r _' \"$1\"";
    private const string ReadingJob = "sh -c 'exec 3<\"$0\"; echo reading; read -r _' \"$1\"";

    private readonly OpticalRig rig = OpticalRig.At(OpticalRig.Pressed);

    public void Dispose() => rig.Dispose();

    [Theory]
    [InlineData("")]
    [InlineData("disclock run \"$1\" --")]
    [InlineData($"{AsUser} disclock run \"$1\" --")]
    [InlineData("disclock run --advisory \"$1\" --")]
    public void Door_that_only_the_kernel_locks_is_free_once_the_job_has_closed_the_drive(string wrapper)
    {
        // The kernel remembers until a replug that udev took the door over.
        using var noDoorLock = new UdevRule("", "60-cdrom_id.rules");
        rig.Unplug();
        rig.PlugIn();
        using Child job = StartSh($"exec {wrapper} sh -c 'exec 3<\"$0\"; echo reading; read -r _; exec 3<&-; echo closed; read -r _' \"$1\"", rig.Path).Expect("reading");
        Assert.Equal("shut locked", rig.Tray);

        job.Send("").Expect("closed");

        Eventually.True(() => rig.Tray == "shut unlocked");
        rig.Operate("press");
        Assert.True(rig.IsTrayOpen);
        Assert.Empty(job.Send("").Finish().Is(0).Err);
    }

    [Theory]
    [InlineData("")]
    [InlineData("disclock run \"$1\" --")]
    [InlineData($"{AsUser} disclock run \"$1\" --")]
    [InlineData("disclock run --advisory \"$1\" --")]
    [InlineData("disclock run --enforce \"$1\" --")]
    public void Button_that_udev_serves_lets_the_next_disc_in_and_is_not_replayed(string wrapper)
    {
        LetUdevLockTheDoor();
        using Child job = StartSh($"exec {wrapper} {Job}", rig.Path).Expect("closed");

        PressUntilOpen(wrapper);
        rig.Operate("insert", "next");
        job.Send("").Finish().Is(0);

        Eventually.True(() => rig.UdevLabel == "NEXT_DISC");
        AssertStaysShut();
    }

    [Theory]
    [InlineData("disclock hold")]
    [InlineData($"{AsUser} disclock hold --advisory")]
    public void Button_that_udev_serves_works_under_a_holder_that_never_reads(string hold)
    {
        LetUdevLockTheDoor();
        using Child holder = StartSh($"exec {hold} \"$1\"", rig.Path);
        Assert.StartsWith("holding ", holder.ReadLine());

        PressUntilOpen(hold);
    }

    [Theory]
    [InlineData("disclock run \"$1\" --")]
    [InlineData($"{AsUser} disclock run \"$1\" --")]
    public void Press_while_the_job_reads_ejects_neither_then_nor_after_release(string wrapper)
    {
        LetUdevLockTheDoor();
        using Child job = StartSh($"exec {wrapper} {ReadingJob}", rig.Path).Expect("reading");
        Eventually.True(() => rig.Tray == "shut locked");

        rig.Operate("press");
        Assert.False(rig.IsTrayOpen);
        job.Send("").Finish().Is(0);

        AssertStaysShut();
        Assert.Equal("shut locked", rig.Tray);
        rig.Operate("press");
        Eventually.True(() => rig.IsTrayOpen);
    }

    [Theory]
    [InlineData("")]
    [InlineData("disclock run --advisory \"$1\" --")]
    public void Press_while_the_job_reads_ejects_at_once_without_the_claim_and_is_not_replayed(string wrapper)
    {
        LetUdevLockTheDoor();
        using Child job = StartSh($"exec {wrapper} {ReadingJob}", rig.Path).Expect("reading");

        PressUntilOpen(wrapper);
        rig.Operate("insert", "next");
        job.Send("").Finish().Is(0);

        AssertStaysShut();
    }

    private void LetUdevLockTheDoor()
    {
        rig.Load("pressed");
        rig.PollEvery(100);
        Assert.Equal("shut locked", rig.Tray);
    }

    /// <summary>Presses once. Under a lock it first lets the holder see the job's close, as it would before any finger arrived.</summary>
    private void PressUntilOpen(string wrapper)
    {
        Assert.Equal(wrapper != "", Status.StateOf(rig.Path) == "locked");
        rig.Operate("press");
        Eventually.True(() => rig.IsTrayOpen);
    }

    private void AssertStaysShut()
    {
        rig.NoticeEvents();
        Assert.False(rig.IsTrayOpen);
    }
}
