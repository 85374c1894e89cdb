using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.EachDisc;

/// <summary><c>disclock each</c> on image files, which have one disc.</summary>
public sealed class EachCommandTests : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly string image;

    public EachCommandTests() => image = scratch.Image();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Job_gets_the_lock_the_disc_and_no_stdin()
    {
        using var each = EachRun.Start("--name", "Station", image, "--", Resolve("probe"), "env", "DISCLOCK_DRIVE", "env", "DISCLOCK_DISC", "pause", "args", "a b", "", "--", "exit");
        each.Process.Send("not for the job");

        each.Prints(image, "data", "end", """["a b","","--","exit"]""").Serves("data disc");
        Eventually.True(() => Status.StateOf(image) == "free");
    }

    [Fact]
    public void Disc_of_another_kind_starts_no_job()
    {
        using var each = EachRun.Start("--disc", "audio,blank", "--eject", image, "--", Resolve("probe"), "pid");

        Assert.Matches("passed over data disc.*: its kind is not in --disc$", each.Process.ReadError());
    }

    [Fact]
    public void Failed_job_and_failed_eject_are_said_once()
    {
        Need.Linux();
        using var each = EachRun.Start("--eject", image, image, "-c", "exit 3");

        each.Serves("data disc", code: 3).Says("cannot eject").Rest().Stop();
    }

    [Fact]
    public void Busy_drive_waits_in_the_queue_and_delays_no_other()
    {
        string other = scratch.Image("other.iso");
        using Child holder = Hold("--name", "Earlier", image);
        using var each = EachRun.Start("-q", "--name=-Station", image, other, "--", Resolve("probe"), "env", "DISCLOCK_DRIVE");

        each.Prints(other).Serves("data disc");
        Eventually.True(() => Status.Of(image)["waiters"].Strings("name") is ["-Station"]);
        holder.Kill();
        each.Prints(image).Serves("data disc");
    }

    [Fact]
    public void Waiter_leaves_the_queue_when_each_is_killed()
    {
        using Child holder = Hold("--name", "Earlier", image);
        using var each = EachRun.Start(image, "--", Resolve("probe"), "pid").Says("is locked by \"Earlier\"");

        each.Process.Kill();

        Assert.Equal("", each.Process.Finish().Out);
        Assert.Empty(Status.Of(image)["waiters"].AsArray());
    }

    [Theory]
    [InlineData("INT", 130)]
    [InlineData("TERM", 143)]
    [InlineData("HUP", 129)]
    public void Signal_reaches_the_whole_job_once_and_is_waited_out(string signal, int code)
    {
        Need.Linux();
        string gate = EachRun.Gate(scratch), waiting = scratch.Image("waiting.iso");
        using Child holder = Hold(waiting);
        string job = $"trap 'echo caught' {signal}; {{ sh -c 'echo ready; exec sleep 600'; }} 2>/dev/null; read code <\"$0\"; exit $code";
        using var each = new EachRun(new Child("env", "--default-signal", "setsid", "disclock", "each", "-q", image, waiting, "--", "sh", "-c", job, gate));
        each.Says("job started").Prints("ready");
        Eventually.True(() => Status.Of(waiting)["waiters"].AsArray().Count == 1);

        // As a terminal sends it.
        Sh("kill -s \"$1\" -- \"-$2\"", signal, $"{each.Process.Pid}").Is(0);

        each.Prints("caught");
        Eventually.True(() => Status.Of(waiting)["waiters"].AsArray().Count == 0);
        Assert.False(each.Process.HasExited);
        EachRun.Open(gate, "5");
        each.Says("job ended with exit code 5");
        Assert.Equal(new Outcome(code, "", ""), each.Process.Finish());
        Assert.Equal("free", Status.StateOf(image));
    }

    [Fact]
    public void It_dies_of_the_signal_so_that_a_shell_loop_stops()
    {
        Need.Program("python3");
        const string Parent = """
            import signal, subprocess, sys
            each = subprocess.Popen(["env", "--default-signal", "disclock", "each", sys.argv[1], "--", "sleep", "600"], stderr=subprocess.PIPE)
            each.stderr.readline()
            each.send_signal(signal.SIGINT)
            print(each.wait())
            """;

        Run("python3", "-c", Parent, image).Prints("-2");
    }

    [Fact]
    public void Signal_that_comes_while_the_command_starts_is_not_lost()
    {
        Need.Native();
        Need.Program("python3");
        const string Parent = """
            import signal, subprocess, sys, time
            for run in range(100):
                each = subprocess.Popen(["disclock", "each", sys.argv[1], "--", "sleep", "20"], stderr=subprocess.PIPE, text=True)
                each.stderr.readline()
                time.sleep(run % 10 / 5000)
                each.terminate()
                said = each.communicate()[1]
                assert "exit code 143" in said, said
            """;

        Run("python3", "-c", Parent, image).Is(0);
    }

    [Fact]
    public void Job_keeps_its_lock_when_each_is_killed()
    {
        Need.Linux();
        string gate = EachRun.Gate(scratch);
        using var each = EachRun.Start(image, "--", "sh", "-c", "echo ready; read _ <\"$0\"", gate).Prints("ready");

        each.Process.Kill();

        Assert.Equal("sh", Status.HolderOf(image));
        EachRun.Open(gate);
        Eventually.True(() => Status.StateOf(image) == "free");
    }

    [Fact]
    public void Job_is_seen_out_when_its_keeper_is_killed()
    {
        Need.Linux();
        string gate = EachRun.Gate(scratch);
        using var each = EachRun.Start("-q", "--eject", image, "--", "sh", "-c", "echo $PPID; read code <\"$0\"; exit $code", gate).Says("job started");
        string keeper = each.Process.ReadLine();

        Sh("kill -KILL \"$1\"", keeper).Is(0);

        each.Says("has died");
        EachRun.Open(gate, "6");
        each.Says("job ended with exit code", "cannot eject").Rest().Stop();
    }

    [Fact]
    public void Job_ends_with_its_last_process()
    {
        Need.Linux();
        string gate = EachRun.Gate(scratch);
        using var each = EachRun.Start(image, "--", "sh", "-c", "(read _ <\"$0\"; echo last >&2) & exit 4", gate);

        each.Says("job started", "stays locked");
        EachRun.Open(gate);

        each.Says("last", "job ended with exit code 4").Stop();
    }

    [Fact]
    public void Job_gets_its_bytes_and_not_the_channel()
    {
        Need.Linux();
        const string Job = """printf %s "$1$NAME" | od -An -tx1; readlink /proc/$$/fd/0; ls -l /proc/self/fd | grep -c socket: >"$0" """;
        string script = $"""
            NAME=$(printf '\377'); export NAME; cp "$1" "$1$NAME"
            disclock run "$1" -- sh -c '{Job}' "$2.run" </dev/null >/dev/null
            exec disclock each "$1$NAME" -- sh -c '{Job}' "$2.each" "$(printf '\351')"
            """;
        using var each = new EachRun(StartSh(script, image, scratch["sockets"]));

        each.Prints(" e9 ff", "/dev/null").Says(@"disc.iso\xff: job started", "job ended").Stop();
        Assert.Equal(File.ReadAllText(scratch["sockets.run"]), File.ReadAllText(scratch["sockets.each"]));
        Sh("rm \"$1\"?", image).Is(0);
    }

    [Fact]
    public void As_pid_1_it_reaps_orphans_and_obeys_a_signal()
    {
        Need.Root();
        Need.SkipUnless(Run("unshare", "--pid", "--fork", "--mount-proc", "true").Code == 0, "needs pid namespaces");
        using var each = new EachRun(new Child("unshare", "--pid", "--fork", "--mount-proc", "disclock", "each", "--close", image, "--", "sh", "-c", "sleep 0.1 &"));
        each.Serves("data disc");
        string init = Sh("cat /proc/$1/task/*/children", $"{each.Process.Pid}").Out.Trim();

        Eventually.True(() => Sh("cat /proc/$1/task/*/children", init) is { Code: 0, Out: "" });
        Sh("kill \"$1\"", init).Is(0);
        each.Process.Finish().Is(143);
    }

    [Fact]
    public void Command_that_turns_out_not_to_run_ends_it()
    {
        Need.Linux();
        File.WriteAllText(scratch["job"], "#!/no/such/interpreter\n");
        Sh("chmod +x \"$1\"", scratch["job"]).Is(0);

        Disclock("each", image, "--", scratch["job"]).Is(Disclock("run", image, "--", scratch["job"]).Code, "cannot run");
    }

    [Theory]
    [InlineData(127, "cannot run 'no-such-program'", "each -- no-such-program")]
    [InlineData(66, "no-such.iso", "each IMAGE no-such.iso -- PROBE")]
    [InlineData(69, "enforce", "each --enforce IMAGE -- PROBE")]
    [InlineData(64, "--any makes no sense with each", "each --any -- PROBE")]
    [InlineData(64, "-n makes no sense with each", "each -n IMAGE -- PROBE")]
    [InlineData(64, "-w makes no sense with each", "each -w5 IMAGE -- PROBE")]
    [InlineData(64, "--timeout makes no sense with each", "each --timeout=5 -- PROBE")]
    [InlineData(64, "-E makes no sense with each", "each -E 0 -- PROBE")]
    [InlineData(64, "--pid makes no sense with each", "each --pid 1 -- PROBE")]
    [InlineData(64, "audio, data, blank or unreadable", "each --disc video -- PROBE")]
    [InlineData(64, "exclude each other", "each --unmount --ignore-mount -- PROBE")]
    [InlineData(64, "as in disclock each", "each --eject")]
    [InlineData(64, "put -- before it", "each PROBE -c rip.conf")]
    [InlineData(64, "an option of disclock each", "run --eject IMAGE -- PROBE")]
    [InlineData(64, "how disclock each starts its jobs", "run --each=0 IMAGE -- PROBE")]
    public void Mistake_ends_it_at_once(int code, string explanation, string line) =>
        Assert.Empty(Disclock([.. line.Split(' ').Select(word => word switch { "IMAGE" => image, "PROBE" => Resolve("probe"), _ => word })]).Is(code, explanation).Out);

    [Theory]
    [InlineData("ea", "each")]
    [InlineData("each --ej", "--eject")]
    [InlineData("each --disc ", "audio blank data unreadable")]
    [InlineData("run --disc au", "audio")]
    [InlineData("run --eac", "")]
    public void Completion_knows_it(string line, string offered) =>
        Assert.Equal(offered, Disclock($"[suggest:{line.Length}]", line).Is(0).Out.Replace('\n', ' '));
}
