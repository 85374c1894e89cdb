using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>Both nodes, the tray, the kernel's polling, and what looking costs the drive.</summary>
[Trait("depends", "kernel")]
public sealed class WholeDriveTests : IDisposable
{
    private readonly OpticalRig rig = OpticalRig.At(OpticalRig.Pressed);

    public void Dispose() => rig.Dispose();

    [Theory]
    [InlineData("flock \"$1\"", "ok ok ok ok")]
    [InlineData("udevadm lock -d \"$1\"", "ok ok ok ok")]
    [InlineData("disclock run --advisory \"$1\" --", "ok ok ok ok")]
    [InlineData("disclock run \"$1\" --", "refused refused refused ok")]
    [InlineData("disclock run --enforce \"$1\" --", "refused refused refused refused")]
    public void Wrapper_stops_a_mount_an_exclusive_open_of_sr_and_of_sg_and_dd(string wrapper, string expected)
    {
        using Child holder = StartSh($"exec {wrapper} sh -c 'echo held; read -r _'", rig.Path).Expect("held");

        bool mounted = rig.TryMount();
        rig.Dismount();
        bool[] gotIn =
        [
            mounted,
            Probe("open", rig.Path, "rw,excl").Out == "ok",
            Probe("open", rig.Generic, "rw,excl").Out == "ok",
            Run("dd", $"if={rig.Path}", "of=/dev/null", "count=1").Code == 0,
        ];

        Assert.Equal(expected, string.Join(' ', gotIn.Select(entered => entered ? "ok" : "refused")));
        holder.Send("").Finish().Is(0);
    }

    [Fact]
    public void Claim_through_sg_is_busy_and_waiting_for_it_sends_the_drive_nothing()
    {
        rig.PollEvery(0);
        using var dumper = new Child("probe", "open", rig.Generic, "rw,excl", "pause").Expect("ok");

        Assert.Empty(rig.CommandsDuring(() => Disclock("run", "-w", "1", rig.Path, "--", "true").Is(75, $"probe (pid {dumper.Pid})")));

        using var waiter = new Child("disclock", "run", rig.Path, "--", "true").ExpectError("waiting");
        dumper.Finish();
        waiter.Finish().Is(0);
    }

    [Fact]
    public void Absent_or_forbidden_sg_node_is_reported_and_not_fatal()
    {
        const string Hide = "unshare -m sh -c 'mount --bind \"$2\" \"$3\"; shift 3; exec \"$@\"' sh \"$@\"";
        Sh("cp -a \"$1\" \"$2\"; chmod 600 \"$2\"", rig.Generic, rig.Scratch["closed"]).Is(0);

        Assert.Empty(Disclock("run", rig.Path, "--", "true").Is(0).Err);
        Sh(Hide, "", "/dev/null", rig.Generic, "disclock", "run", rig.Path, "--", "true").Is(0, "warning", $"{rig.Generic} is not here");
        Sh(Hide, ["", rig.Scratch["closed"], rig.Generic, .. AsUser.Split(' '), "disclock", "run", rig.Path, "--", "true"]).Is(0, "warning", "Permission denied");
    }

    [Fact]
    public void Lock_stops_the_kernels_polling_where_the_user_may_write()
    {
        using var clock = OpticalRig.At(OpticalRig.Sample);
        clock.PollEvery(100);
        rig.PollEvery(100);
        Assert.Contains(rig.CommandsDuring(() => clock.AwaitPolls(5)), command => command.Operation == ScsiCommand.GetEventStatus);
        using (Hold(rig.Path))
        {
            Assert.Empty(rig.CommandsDuring(() => clock.AwaitPolls(5)));
        }

        Sh($"unshare -m sh -c 'cp -a \"$1\" \"$2\"; chmod 640 \"$2\"; mount --bind \"$2\" \"$1\"; {AsUser} disclock run \"$1\" -- true' sh \"$@\"", rig.Path, rig.Scratch["read-only"])
            .Is(0, "goes on polling");
    }

    [Theory]
    [InlineData("--idle")]
    [InlineData("--advisory")]
    public void Looking_sends_the_drive_nothing(string mode)
    {
        rig.PollEvery(0);
        Assert.NotEmpty(rig.CommandsDuring(() => Probe("open", rig.Path, "ro").Prints("ok")));
        Assert.Empty(rig.CommandsDuring(Look));
        using Child holder = Hold(mode, rig.Path);

        Assert.Empty(rig.CommandsDuring(() =>
        {
            Look();
            Disclock("run", "-n", rig.Path, "--", "true").Is(75);
            Disclock("run", "--advisory", "-w", "0.5", rig.Generic, "--", "true").Is(75);
            Assert.Equal(NtStatus.AccessDenied, rig.Open().Send(Request.Lock("Raw")));
        }));

        void Look()
        {
            using var watch = new Child("disclock", "watch").ExpectError("watching");
            Disclock("status").Is(0);
            Disclock("status", rig.Path).Is(0);
            rig.Open().Query();
        }
    }

    [Fact]
    public void Empty_drive_and_open_tray_are_locked_without_moving_or_locking_the_tray()
    {
        using var empty = OpticalRig.At(OpticalRig.Empty);
        using (DriveLock held = empty.Open().Lock("Empty"))
        {
            Assert.Equal(DriveLockReason.NoDisc, Assert.Throws<DriveLockException>(() => held.GetSectorCount()).Reason);
        }

        rig.MoveTray(open: true);
        OpticalRig.Settle();

        Assert.DoesNotContain(rig.CommandsDuring(() => Disclock("run", rig.Path, "--", "true").Is(0)), command => command.Operation == ScsiCommand.StartStopUnit);

        Assert.True(rig.IsTrayOpen);
        Run("flock", rig.Path, "true");
        Assert.False(rig.IsTrayOpen);
        OpticalRig.Settle();
        Run("sg_prevent", "--allow", rig.Generic);
        using (Hold(rig.Path))
        {
            // The drive would refuse this if the door were locked.
            Sh("sg_turs \"$1\"; sg_start --eject \"$1\"", rig.Generic).Is(0);
            rig.MoveTray(open: false);
        }
    }

    [Fact]
    public void Library_ejects_and_loads_under_its_lock()
    {
        using DriveLock held = rig.Open().Lock("Changer");
        Assert.Equal((Protection)63, held.Protection);
        Run("dd", $"if={rig.Path}", "of=/dev/null", "count=1").Is(0);

        held.Eject();
        Assert.True(rig.IsTrayOpen);
        held.Load();

        Assert.Equal(rig.Content.Length / 2048, held.GetSectorCount());
    }

    [Fact]
    public async Task Unplugged_drive_loses_its_lock_ends_its_waiters_and_can_be_locked_when_back()
    {
        using var drive = OpticalRig.At(OpticalRig.Sample);
        string byId = $"/dev/disk/by-id/{Status.Of(drive.Path)["id"]}";
        using (DriveLock held = drive.Open().Lock("Library"))
        {
            using var waiter = new Child("disclock", "run", drive.Path, "--", "true").ExpectError("waiting");
            Assert.False(held.Lost.IsCancellationRequested);

            drive.Unplug();

            await Assert.ThrowsAsync<TaskCanceledException>(() => Task.Delay(Deadline, held.Lost));
            waiter.Finish().Is(66, "was unplugged");
            Assert.Equal(DriveLockReason.Absent, Assert.Throws<DriveLockException>(() => held.GetSectorCount()).Reason);
        }

        drive.PlugIn();
        using (Child holder = Hold(byId))
        {
            drive.Unplug();
            holder.Finish().Is(74, "warning", "was unplugged");
        }

        drive.PlugIn();
        using var run = new Child("disclock", "run", "--enforce", byId, "--", "probe", "env", "NOTHING", "pause").Expect("unset");
        drive.Unplug();
        run.ExpectError("was unplugged");
        drive.PlugIn();
        Probe("open", drive.BlockGeneric, "ro").Prints("ok");
        Disclock("run", "-n", byId, "--", "true").Is(75, "is locked by \"probe\"");
        run.Finish().Is(0);
        Disclock("run", "-n", byId, "--", "true").Is(0);
    }
}
