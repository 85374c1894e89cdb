using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>These attach BPF programs to the root cgroup, and so run in the VM alone.</summary>
[Trait("depends", "kernel")]
public sealed class EnforceTests : IDisposable
{
    private readonly OpticalRig rig = OpticalRig.At(OpticalRig.Pressed);
    private readonly string[] everyNode;

    public EnforceTests()
    {
        Run("cp", "-a", rig.Path, rig.Scratch["own"]).Is(0);
        everyNode = [.. new[] { rig.Path, rig.Generic, rig.BlockGeneric, rig.Scratch["own"] }.SelectMany(node => new[] { "open", node, "ro" })];
    }

    public void Dispose() => rig.Dispose();

    [Fact]
    public void Everyone_but_the_command_is_refused_every_node_of_this_drive_alone()
    {
        using var other = OpticalRig.At(OpticalRig.Sample);
        Probe(everyNode).Prints("ok", "ok", "ok", "ok");
        using var run = new Child("disclock", ["run", "--enforce", "--name", "Strict", rig.Path, "--", "probe", .. everyNode, "open", rig.Path, "rw,excl", "pause"]);
        run.Expect("ok", "ok", "ok", "ok", "ok");

        Probe(everyNode).Prints("EPERM", "EPERM", "EPERM", "EPERM");

        Probe("open", other.Path, "ro", "open", other.Generic, "ro", "open", other.BlockGeneric, "ro", "open", "/dev/null", "rw").Prints("ok", "ok", "ok", "ok");
        Disclock("run", "-n", rig.Path, "--", "true").Is(75, "\"Strict\"");
        using var waiter = new Child("disclock", ["run", rig.Path, "--", "probe", .. everyNode]).ExpectError("waiting");
        run.Finish().Is(0);
        waiter.Finish().Prints("ok", "ok", "ok", "ok");
        Assert.Empty(Directory.GetDirectories("/sys/fs/cgroup", "disclock-*"));
    }

    [Fact]
    public void Enforced_advisory_lock_refuses_others_mounts_and_allows_its_own()
    {
        using var run = new Child("disclock", "run", "--enforce", "--advisory", rig.Path, "--", "sh", "-c", "mount -o ro \"$1\" /media && umount /media && echo mounted; read -r _", "sh", rig.Path);
        run.Expect("mounted");

        Assert.False(rig.TryMount());
        run.Send("").Finish().Is(0);
    }

    [Fact]
    public void Daemon_with_an_event_loop_does_not_keep_the_lock_of_a_killed_keeper()
    {
        const string LeavesDaemon = """
            import select
            if os.fork() == 0:
                os.setsid()
                os.closerange(3, 100)
                loop = select.epoll()
                print(os.getpid(), flush=True)
                os.closerange(0, 3)
                loop.poll(120)
                os._exit(0)
            input()
            """;
        using var run = new Child("disclock", ["run", "--enforce", rig.Path, "--", .. Python.Command(LeavesDaemon)]);
        int daemon = int.Parse(run.ReadLine());
        Family.Signal(Family.Member(run, "keeper"), "KILL");

        Assert.Equal(0, run.ExpectError("has died").Send("").WaitForExit());

        Outcome next = Disclock("run", "-n", "--enforce", rig.Path, "--", "true");
        Family.Signal(daemon, "KILL");
        next.Is(0);
    }

    [Fact]
    public void Enforcement_lasts_while_the_command_does_and_ends_after_sigkill()
    {
        using (var run = new Child("disclock", "run", "--enforce", rig.Path, "--", "probe", "pid", "pause"))
        {
            string command = run.ReadLine();
            run.Kill();
            Probe("open", rig.Path, "ro").Prints("EPERM");
            Sh("kill -KILL \"$1\"", command).Is(0);
            Eventually.True(() => Probe("open", rig.Path, "ro").Out == "ok");
        }

        // The next enforcer removes the empty cgroup that a killed one leaves.
        Eventually.True(() => Disclock("run", "--enforce", rig.Path, "--", "true").Code == 0 && Directory.GetDirectories("/sys/fs/cgroup", "disclock-*").Length == 0);
    }

    [Fact]
    public void Library_enforces_and_stops_at_release()
    {
        using var holder = new Child("probe", "enforce", rig.Path, "Library", "open", rig.Generic, "ro", "close", "pause", "unlock", "pause").Expect("locked", "ok", "ok");
        Probe("open", rig.Path, "ro").Prints("EPERM");

        holder.Send("go").Expect("go", "unlocked");

        Probe("open", rig.Path, "ro").Prints("ok");
        Assert.Equal("0::/", File.ReadAllText($"/proc/{holder.Pid}/cgroup").Trim());
    }

    [Fact]
    public void Nested_enforcement_of_a_second_drive_keeps_both()
    {
        using var other = OpticalRig.At(OpticalRig.Sample);

        Disclock("run", "--enforce", rig.Path, "--", "disclock", "run", "--enforce", other.Path, "--", "probe", "open", rig.Path, "ro", "open", other.Path, "ro").Prints("ok", "ok");
    }

    [Fact]
    public void Enforce_waits_for_an_opener_since_the_kernel_revokes_nothing()
    {
        using var reader = new Child("probe", "open", rig.BlockGeneric, "ro", "pause").Expect("ok");

        Disclock("run", "-n", "--enforce", rig.Path, "--", "true").Is(75, $"is open in probe (pid {reader.Pid})");
    }

    [Theory]
    [InlineData(69, "cgroup v2", "unshare -m sh -c 'umount /sys/fs/cgroup; exec \"$@\"' sh")]
    [InlineData(77, "refused the BPF program", "setpriv --bounding-set -bpf,-sys_admin")]
    [InlineData(69, "inside the lock", "disclock run \"$1\" --")]
    public void Command_never_runs_unenforced(int code, string cause, string restriction)
    {
        Assert.Empty(Sh($"{restriction} disclock run --enforce \"$1\" -- echo ran", rig.Path).Is(code, cause).Out);

        Disclock("run", "-n", rig.Path, "--", "true").Is(0);
    }
}
