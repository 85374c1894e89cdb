using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Linux;

/// <summary>The job gets in where no descriptor can be handed to it, and the claim comes back afterwards.</summary>
public sealed class StepAsideTests : IDisposable
{
    private const string WithoutPtrace = "setpriv --bounding-set -sys_ptrace,-sys_admin";

    private readonly LoopRig rig = LoopRig.Create();

    private string Drive => rig.Path;

    public void Dispose() => rig.Dispose();

    [Theory]
    [InlineData("mount -o ro \"$1\" \"$2\"")]
    [InlineData("cd /dev; mount --no-canonicalize -t ext4 -o ro \"${1##*/}\" \"$2\"")]
    [InlineData("probe fsmount ext4 \"$1\" \"$2\" >/dev/null")]
    public void Job_mounts_its_disc_and_the_claim_is_back_after_the_unmount(string mount)
    {
        using Child run = Job($"{mount}; ls \"$2\"; probe open \"$1\" ro,excl; read -r _; umount \"$2\"; echo unmounted; read -r _").Expect("lost+found", "EBUSY");
        Disclock("run", "-n", "--ignore-mount", Drive, "--", "true").Is(75);
        Probe("open", Drive, "ro", "flock", "shared").Prints("ok", "EAGAIN");

        run.Send("").Expect("unmounted");

        ClaimComesBack(run);
        Assert.Empty(run.Send("").Finish().Is(0).Err);
    }

    [Theory]
    [InlineData("mount -t absentfs \"$1\" \"$2\" 2>/dev/null")]
    [InlineData("unshare -m mount -o ro \"$1\" \"$2\"")]
    public void Claim_is_back_after_a_mount_that_failed_or_ended_out_of_sight(string mount)
    {
        using Child run = Job($"{mount}; echo done; read -r _").Expect("done");

        ClaimComesBack(run);
        Assert.Empty(run.Send("").Finish().Is(0).Err);
    }

    [Fact]
    public void Keeper_steps_aside_after_the_front_is_killed_and_has_the_claim_all_the_while()
    {
        using Child run = Job("echo ready; read -r _; mount -o ro \"$1\" \"$2\" && umount \"$2\" && echo mounted; read -r _").Expect("ready");

        run.Kill();

        Probe("open", Drive, "ro,excl").Prints("EBUSY");
        run.Send("").Expect("mounted");
        Eventually.True(() => Probe("open", Drive, "ro,excl").Out == "EBUSY");
        run.Send("").Finish();
    }

    [Fact]
    public void Root_without_ptrace_lets_in_a_job_that_changed_its_user()
    {
        Need.OtherUser();
        using Child run = StartSh($"exec {WithoutPtrace} disclock run \"$1\" -- {AsUser} probe open \"$1\" rw,excl flock-waiting close pause", Drive).Expect("ok", "ok", "ok");

        Probe("open", Drive, "ro,excl", "open", Drive, "ro", "flock", "shared").Prints("EBUSY", "ok", "EAGAIN");

        Assert.Empty(run.Finish().Is(0).Err);
    }

    [Fact]
    public void Caller_that_cannot_be_inspected_opens_and_flocks()
    {
        Need.OtherUser();
        using Child run = StartSh($"exec {AsUser} disclock run \"$1\" -- probe undumpable open \"$1\" rw,excl flock-waiting pause close pause", Drive).Expect("ok", "ok", "ok");
        Probe("open", Drive, "ro,excl").Prints("EBUSY");

        run.Send("go").Expect("go", "ok");

        ClaimComesBack(run);
        Eventually.True(() => Probe("open", Drive, "ro", "flock", "shared").Out == "ok\nEAGAIN");
        Assert.Empty(run.Finish().Is(0).Err);
    }

    [Fact]
    public void Stranger_who_got_in_meanwhile_is_named_and_the_claim_is_back_after_it()
    {
        using Child run = Job("mount -o ro \"$1\" \"$2\"; echo mounted; read -r _").Expect("mounted");
        Family.Signal(Family.Member(run, "keeper"), "STOP");
        rig.Dismount();
        Eventually.True(() => Probe("open", Drive, "ro,excl").Out == "ok");
        using var stranger = new Child("probe", "open", Drive, "ro,excl", "pause").Expect("ok");

        Family.Signal(Family.Member(run, "keeper"), "CONT");

        run.ExpectError($"was claimed by probe (pid {stranger.Pid}) while the lock had stepped aside");
        stranger.Finish();
        ClaimComesBack(run);
        run.Send("").Finish().Is(0);
    }

    [Fact]
    public void Stranger_who_mounted_meanwhile_is_reported()
    {
        using Child run = Job("mount -o ro \"$1\" \"$2\"; echo mounted; read -r _").Expect("mounted");
        Family.Signal(Family.Member(run, "keeper"), "STOP");
        rig.Dismount();
        Eventually.True(() => Run("mount", "-o", "ro", Drive, rig.Scratch.Subfolder("theirs")).Code == 0);

        Family.Signal(Family.Member(run, "keeper"), "CONT");

        run.ExpectError($"was mounted on {rig.Scratch["theirs"]} by another program");
    }

    [Fact]
    public void Flock_of_a_caller_that_cannot_be_inspected_does_not_let_a_waiting_stranger_in()
    {
        Need.OtherUser();
        string other = rig.Scratch.Image();
        using Child run = StartSh($"exec {AsUser} disclock run \"$1\" -- probe open \"$1\" ro,excl undumpable open \"$2\" ro pause flock exclusive pause", Drive, other).Expect("ok", "ok", "ok");
        using var stranger = new Child("flock", Drive, "true");
        Eventually.True(() => File.ReadLines("/proc/locks").Any(line => line.Contains("->") && line.Contains($" {stranger.Pid} ")));

        run.Send("go").Expect("go", "ok");

        Assert.Contains(File.ReadLines("/proc/locks"), line => !line.Contains("->") && line.Contains($"WRITE {Family.Member(run, "keeper")} "));
        Assert.False(stranger.HasExited);
    }

    [Fact]
    public void Childs_end_does_not_interrupt_a_shells_exec() =>
        Disclock("run", Drive, "--", "sh", "-c", "for i in $(seq 100); do sh -c ': & : & : & exec true' || exit; done").Is(0);

    [Fact]
    public void Killed_process_group_leaves_the_claim_to_a_command_that_had_left_it()
    {
        using Child run = StartSh("exec setsid disclock run \"$1\" -- setsid sh -c 'echo ready; read -r _; probe open \"$1\" rw,excl' sh \"$1\"", Drive).Expect("ready");

        Sh("kill -KILL -$1", $"{run.Pid}").Is(0);

        run.WaitForExit();
        Probe("open", Drive, "ro,excl", "open", Drive, "ro", "flock", "shared").Prints("EBUSY", "ok", "EAGAIN");
        Assert.Equal("ok", run.Send("").Finish().Out);
    }

    [Fact]
    public void Job_inherits_nothing_that_leads_to_the_drive()
    {
        string image = rig.Scratch.Image();

        string listing = Disclock("run", Drive, image, "--", "ls", "-l", "/proc/self/fd").Is(0).Out;

        Assert.Contains("socket:", listing);
        Assert.DoesNotContain(Drive, listing);
        Assert.DoesNotContain(image, listing);
    }

    [Fact]
    public void Setuid_helper_of_an_ordinary_users_script_gets_one_line_and_other_scripts_none()
    {
        Need.OtherUser();
        Sh("cp \"$(command -v id)\" \"$1\" && chmod 4755 \"$1\"", rig.Scratch["id"]).Is(0);
        string run = $"cd \"$2\"; {AsUser} disclock run \"$1\" -- sh -c";

        Outcome tried = Sh($"{run} './id -u; ./id -u'", Drive, rig.Scratch.Folder).Prints("65534", "65534").Is(0, "id is setuid", "--advisory");

        Assert.DoesNotContain('\n', tried.Err);
        Assert.Empty(Sh($"{run} 'id -u; true'", Drive, rig.Scratch.Folder).Prints("65534").Err);
        Assert.Empty(Sh($"disclock run \"$1\" -- {AsUser} \"$2\" -u", Drive, rig.Scratch["id"]).Prints("0").Err);
    }

    [Theory]
    [InlineData("disclock run --advisory \"$1\" --")]
    [InlineData("disclock lock \"$1\";")]
    public void Flock_under_an_advisory_lock_is_let_through_and_the_locks_own_comes_back(string locking)
    {
        using Child script = StartSh($"{locking} sh -c 'flock \"$1\" echo flocked; echo after; read -r _' sh \"$1\"; true", Drive).Expect("flocked", "after");

        Disclock("run", "-n", Drive, "--", "true").Is(75);
        Eventually.True(() => Probe("open", Drive, "ro", "flock", "shared").Out == "ok\nEAGAIN");
        Assert.Empty(script.Send("").Finish().Is(0).Err);
    }

    [Fact]
    public void After_unlock_the_job_gets_the_kernels_own_answers()
    {
        using Child run = Job("disclock unlock \"$1\"; echo unlocked; read -r _; probe open \"$1\" ro,excl open \"$1\" ro flock shared").Expect("unlocked");
        using Child next = Hold("-n", Drive);

        run.Send("").Finish().Prints("EBUSY", "ok", "EAGAIN");
    }

    [Fact]
    public void Close_frees_the_drive_whatever_is_left_running()
    {
        using var run = new Child("disclock", "run", "-o", Drive, "--", "sh", "-c", "exec 3<&0; (read -r _ <&3; probe open \"$1\" ro,excl) &", "sh", Drive);
        Assert.Equal(0, run.WaitForExit());

        using Child next = Hold("-n", Drive);

        Assert.Empty(run.Send("").Finish().Prints("EBUSY").Err);
    }

    private Child Job(string script) => new("disclock", "run", Drive, "--", "sh", "-c", script, "sh", Drive, rig.MountPoint);

    /// <summary>Waits without trying for the claim, which would make the test a stranger.</summary>
    private void ClaimComesBack(Child run)
    {
        Eventually.True(() => Sh("ls -l /proc/$1/fd | grep -c \"$2$\"", $"{Family.Member(run, "keeper")}", Drive).Out == "2");
        Probe("open", Drive, "ro,excl").Prints("EBUSY");
    }
}
