using DiscLock.Tests.Contract;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Linux;

/// <summary>What the kernel's claims give on any block device. Each refusal stands beside a control.</summary>
public abstract class BlockDeviceTests : SharedDriveContract
{
    protected BlockRig Block => (BlockRig)Rig;

    protected string Drive => Rig.Path;

    [Fact]
    public void Every_trace_step_that_a_device_can_express_agrees()
    {
        Need.Traces();
        TraceReplay.All(Rig);
    }

    [Fact]
    public void Lock_keeps_out_mounts_exclusive_opens_and_flock_but_not_plain_opens()
    {
        string[] intrusions = ["open", Drive, "ro", "flock", "shared", "open", Drive, "ro,excl"];
        Probe(intrusions).Prints("ok", "ok", "ok");
        Block.Mount();
        Block.Dismount();

        using Child holder = Hold(Drive);

        Probe(intrusions).Prints("ok", "EAGAIN", "EBUSY");
        Assert.False(Block.TryMount());
    }

    [Fact]
    public void Advisory_lock_lets_its_command_mount_and_still_keeps_out_flock() =>
        Disclock("run", "--advisory", Drive, "--", "sh", "-c", "mount -o ro \"$1\" \"$2\" && umount \"$2\" && ! flock -n \"$1\" true", "sh", Drive, Block.MountPoint).Is(0);

    [Theory]
    [InlineData("--idle", "--idle")]
    [InlineData("--advisory", "--idle")]
    [InlineData("--idle", "--advisory")]
    [InlineData("--advisory", "--advisory")]
    public void Second_node_is_the_same_drive(string first, string second)
    {
        using Child holder = Hold(first, "--name", "First", SecondNode());

        Disclock("run", "-n", second, Drive, "--", "true").Is(75, "\"First\"");
    }

    [Fact]
    public void Mounted_disc_is_named_and_can_be_named_by_its_mount_point()
    {
        Block.Mount();

        Disclock("run", Drive, "--", "true").Is(76, $"{Drive} is mounted on {Block.MountPoint}; add --unmount, or --ignore-mount");
        Disclock("status", "--quiet", Drive).Is(76);
        Assert.Equal([Block.MountPoint], Status.Of($"{Block.MountPoint}/")["mounts"].Strings());
        Disclock("run", "--ignore-mount", Block.MountPoint, "--", "printenv", "DISCLOCK_DRIVE").Prints(Drive).Is(0, "warning: mounts and exclusive opens");
        using DriveLock held = Rig.Open().Lock("Over", new LockOptions { IgnoreMount = true });
        Assert.Equal(Protection.DiscLockUsers | Protection.UdevProbes, held.Protection);
    }

    [Fact]
    public void Unmount_removes_every_mount_or_names_who_uses_one()
    {
        Block.Mount();
        Run("mount", "--bind", Block.MountPoint, Block.Scratch.Subfolder("again")).Is(0);
        using (Child user = StartSh("cd \"$1\"; echo in; read -r _", Block.MountPoint).Expect("in"))
        {
            Disclock("run", "--unmount", Drive, "--", "true").Is(76, $"in use by sh (pid {user.Pid})");
            Assert.Equal("mounted", Status.StateOf(Drive));
        }

        Disclock("run", "--unmount", Drive, "--", "findmnt", "--source", Drive).Is(1);
    }

    [Fact]
    public void Unmount_leaves_alone_what_is_mounted_over_the_disc()
    {
        Block.Mount();
        Run("mount", "-t", "tmpfs", "cover", Block.MountPoint).Is(0);

        Outcome outcome = Disclock("run", "--unmount", Drive, "--", "true");

        Assert.Contains("cover", Run("findmnt", "-no", "SOURCE", Block.MountPoint).Out);
        Run("umount", Block.MountPoint).Is(0);
        outcome.Is(76, "mounted over it");
    }

    [Fact]
    public void Mount_in_another_namespace_is_found()
    {
        using Child hidden = StartSh("exec unshare -m sh -c 'mount -o ro \"$1\" \"$2\" && echo mounted && read -r _' sh \"$@\"", Drive, Block.MountPoint).Expect("mounted");

        Disclock("run", Drive, "--", "true").Is(76, $"in the mount namespace of pid {hidden.Pid}");
        Assert.Equal([$"{hidden.Pid}"], Status.Of(Drive)["foreignMounts"].Strings("pid"));
        Disclock("run", "--ignore-mount", Drive, "--", "true").Is(0, "warning");
    }

    [Fact]
    public void Node_that_is_renamed_or_bind_mounted_in_a_container_is_the_drive_and_no_mount()
    {
        const string InContainer = "exec unshare -m sh -c 'touch \"$2\"; mount --bind \"$1\" \"$2\"; mount -t tmpfs dev /dev; mknod /dev/urandom c 1 9; shift 2; exec \"$@\"' sh \"$@\"";
        string node = Block.Scratch["optical"];
        using Child holder = StartSh(InContainer, Drive, node, "disclock", "hold", "--name", "Inside", node).Expect($"holding {node} as \"Inside\"");

        Assert.Empty(Status.Of(Drive)["mounts"].AsArray());
        Disclock("run", "-n", Drive, "--", "true").Is(75, "\"Inside\"");
    }

    [Theory]
    [InlineData("cp -a \"$2/host\" \"$1\"", true)]
    [InlineData("touch \"$1\"; mount --bind \"$2/host\" \"$1\"", false)]
    public void Container_is_warned_when_its_node_is_not_the_one_that_udev_locks(string provide, bool isCopy)
    {
        string script = $"touch \"$2/host\"; mount --bind \"$1\" \"$2/host\"; mount -t tmpfs dev /dev; mknod /dev/urandom c 1 9; {provide}; exec disclock run \"$1\" -- probe env NOTHING pause";
        using var run = new Child("unshare", "-m", "sh", "-c", script, "sh", Drive, Block.Scratch.Folder).Expect("unset");

        Probe("open", Drive, "ro", "flock", "shared").Prints("ok", isCopy ? "ok" : "EAGAIN");

        Assert.Equal(isCopy, run.Finish().Is(0).Err.Contains("warning: udev is not kept out"));
    }

    [Fact]
    public void Run_inside_an_advisory_lock_has_the_claim_for_its_own_duration()
    {
        const string Script = "disclock run -n \"$1\" -- probe open \"$1\" rw,excl flock exclusive close pause; echo after; read -r _";
        using var run = new Child("disclock", "run", "--advisory", Drive, "--", "sh", "-c", Script, "sh", Drive).Expect("ok", "ok", "ok");
        Probe("open", Drive, "ro,excl").Prints("EBUSY");

        run.Send("go").Expect("go", "after");

        Probe("open", Drive, "ro,excl", "flock", "shared").Prints("ok", "EAGAIN");
        Assert.Empty(run.Send("").Finish().Is(0).Err);
    }

    [Theory]
    [InlineData("--idle")]
    [InlineData("--advisory")]
    public void Holder_in_another_network_namespace_excludes_and_root_sees_its_name(string mode)
    {
        using Child holder = StartSh("exec unshare -n disclock hold \"$2\" --name Boxed \"$1\"", Drive, mode).Expect($"holding {Drive} as \"Boxed\"");
        Assert.Equal("Boxed", Status.HolderOf(Drive));
        using var waiter = new Child("disclock", "run", Drive, "--", "true").ExpectError("waiting");

        holder.Kill();

        waiter.Finish().Is(0);
    }

    [Theory]
    [InlineData("claimed by another program", "ro,excl", "target")]
    [InlineData("an exclusive flock", "ro", "flock", "exclusive")]
    public void Another_programs_claim_is_busy_and_can_be_waited_for(string cause, params string[] claim)
    {
        using var program = new Child("probe", ["open", Drive, .. claim, "pause"]).Expect("ok");
        program.ReadLine();
        Disclock("run", "-n", Drive, "--", "true").Is(75, cause, $"probe (pid {program.Pid})");
        Disclock("run", "-n", "--advisory", Drive, "--", "true").Is(75);
        using var waiter = new Child("disclock", "run", Drive, "--", "true").ExpectError("waiting");

        program.Finish();

        waiter.Finish().Is(0);
    }

    [Fact]
    public void Short_shared_flock_is_waited_out_even_without_waiting()
    {
        using var udev = new Child("probe", "open", Drive, "ro", "flock", "shared", "pause").Expect("ok", "ok");
        using var run = new Child("disclock", "run", "-n", Drive, "--", "true");
        Eventually.True(() => run.HasExited || Threads.ArePolling(run.Pid));

        udev.Finish();

        Assert.Equal(new Outcome(0, "", ""), run.Finish());
    }

    [Fact]
    public void Holder_is_seen_by_a_user_who_may_not_open_the_drive()
    {
        Need.OtherUser();
        using Child holder = StartSh($"exec {AsUser} disclock hold --name Theirs \"$1\"", Drive).Expect($"holding {Drive} as \"Theirs\"");

        var drive = Status.In(Sh($"{AsStranger} disclock status --json \"$1\"", Drive));

        Assert.Equal(("Theirs", holder.Pid, "nobody"), ((string)drive["owner"]["name"], (int)drive["owner"]["pid"], (string)drive["owner"]["user"]));
        Assert.Contains("other users' processes are out of sight without root", drive["unseen"].Strings());
        Assert.Contains($"{holder.Pid}", drive["openers"].Strings("pid"));
        Sh($"{AsStranger} disclock run \"$1\" -- true", Drive).Is(77, "Permission denied");
    }

    [Fact]
    public void Options_that_need_root_are_refused_before_anything_runs()
    {
        Need.OtherUser();
        Assert.Empty(Sh($"{AsUser} disclock run --rescan \"$1\" -- echo ran", Drive).Is(77, "needs root").Out);
        Assert.Empty(Sh($"{AsUser} disclock run --enforce \"$1\" -- echo ran", Drive).Is(77, "needs root").Out);
        Disclock("run", "--pass-handle", Drive, "--", "true").Is(69, "Windows");
    }

    protected string SecondNode(string of = null, string name = "node")
    {
        Run("cp", "-a", of ?? Drive, Block.Scratch[name]).Is(0);
        return Block.Scratch[name];
    }
}

public sealed class LoopContract : BlockDeviceTests
{
    protected override Rig CreateRig() => LoopRig.Create();
}
