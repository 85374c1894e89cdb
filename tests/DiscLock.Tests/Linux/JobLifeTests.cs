using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Linux;

/// <summary>The drive is held for just as long as the job lives, however that starts its processes and whichever one is killed.</summary>
public abstract class JobLifeTests(Func<Rig> createRig) : IDisposable
{
    // Each of these keeps stdin, and ends when that does.
    private const string FrontEnd = "subprocess.run(sys.argv[1:])";
    private const string LeavesChild = "subprocess.Popen(sys.argv[1:])";

    // It ends once its daemon has said a line.
    private const string LeavesDaemon = """
        daemon = subprocess.Popen(sys.argv[2:], start_new_session=True, close_fds=sys.argv[1] == 'close', stdout=subprocess.PIPE)
        while daemon.stdout.readline() not in (b'unset\n', b''): pass
        print(daemon.pid)
        """;

    private static readonly string ProbePath = Resolve("probe");

    private readonly Lazy<Rig> rig = new(() =>
    {
        Need.Linux();
        return createRig();
    });

    private string Drive => rig.Value.Path;

    private string[] Burner => [ProbePath, "open", Drive, "ro,excl", "pause"];

    public void Dispose()
    {
        if (rig.IsValueCreated)
        {
            rig.Value.Dispose();
        }

        GC.SuppressFinalize(this);
    }

    [Fact]
    public void Burner_keeps_the_lock_when_its_front_end_is_terminated()
    {
        using Child run = Start(Python.Command(FrontEnd, Burner)).Expect("ok");

        run.Signal("TERM");

        Assert.Equal(128 + 15, run.ExpectError("stays locked: the command left probe").WaitForExit());
        AssertHeldUntilEnd(run);
    }

    [Fact]
    public void Nested_run_that_is_left_behind_keeps_the_outer_lock()
    {
        const string LeavesRun = "print(subprocess.Popen(sys.argv[1:], start_new_session=True, stdout=subprocess.PIPE).stdout.readline().decode(), end='')";
        using Child run = Start(Python.Command(LeavesRun, "disclock", "run", Drive, "--", "sh", "-c", "echo inside; exec cat")).Expect("inside");

        Assert.Equal(0, run.WaitForExit());

        AssertHeldUntilEnd(run);
    }

    [Theory]
    [InlineData("front")]
    [InlineData("guard")]
    [InlineData("keeper")]
    public void Killing_one_of_our_processes_leaves_the_lock_with_the_job(string role)
    {
        using Child run = Start(Python.Command($"{FrontEnd}; sys.exit(9)", Burner)).Expect("ok");
        int[] family = Family.Of(run);

        Family.Kill(Family.Member(run, role));

        AssertHeldUntilEnd(run);
        Assert.Equal(role == "front" ? 128 + 9 : 9, run.WaitForExit());
        Eventually.True(() => !family.Any(Family.Lives));
    }

    [Theory]
    [InlineData("guard")]
    [InlineData("keeper")]
    public void Killing_one_of_our_processes_after_the_command_has_ended_leaves_the_lock_with_the_job(string role)
    {
        using Child run = Start(Python.Command($"{LeavesChild}; signal.pause()", Burner)).Expect("ok");
        int victim = Family.Member(run, role);
        run.Signal("TERM");
        run.WaitForExit();

        Family.Kill(victim);

        AssertHeldUntilEnd(run);
    }

    [Theory]
    [InlineData("guard")]
    [InlineData("keeper")]
    public void Signal_still_reaches_the_command_after_one_of_our_processes_is_killed(string role)
    {
        using Child run = Start(["sh", "-c", "trap 'exit 6' TERM; echo ready; read -r _"]).Expect("ready");
        Family.Kill(Family.Member(run, role));

        run.Signal("TERM");

        Assert.Equal(6, run.WaitForExit());
    }

    [Theory]
    [InlineData("--exclusive", "locked")]
    [InlineData("--close", "free")]
    public void Keeper_that_is_killed_as_the_command_starts_leaves_its_signals_and_exit_code(string option, string afterwards)
    {
        Need.Program("strace");
        const string Command = "trap 'exit 6' TERM; exec 3<&0; { read -r _ <&3; } & kill -KILL $PPID; echo ready; wait";

        // The keeper calls setsid once it has started the command, and before it tells the guard which that is.
        using Child traced = new Child("strace", [
            "-f", "-o", "/dev/null", "-e", "trace=setsid", "-e", "inject=setsid:delay_enter=1000000",
            "sh", "-c", "exec 3<&0; \"$@\" <&3 & echo $!; wait $!; echo \"exit $?\"", "sh", Resolve("disclock"), "run", option, Drive, "--", "sh", "-c", Command]);
        int front = int.Parse(traced.ReadLine());
        traced.Expect("ready");

        Family.Signal(front, "TERM");

        traced.Expect("exit 6");
        Assert.Equal(afterwards, Status.StateOf(Drive));
        traced.Finish();
    }

    [Fact]
    public void Job_is_told_of_a_killed_keeper_and_its_calls_do_not_hang()
    {
        using Child run = Start([ProbePath, "open", Drive, "ro", "pause", "flock", "exclusive", "open", Drive, "ro,excl"]).Expect("ok");

        Family.Kill(Family.Member(run, "keeper"));

        Assert.Matches("^end(\n(ok|ENOSYS)){2}$", run.ExpectError("drive-keeper has died").Finish().Is(0).Out);
    }

    [Theory]
    [InlineData("close", true)]
    [InlineData("keep", false)]
    public void Daemon_is_part_of_the_job_while_it_has_the_drive_open_or_what_it_inherited(string descriptors, bool opens)
    {
        string[] daemon = [ProbePath, .. opens ? ["open", Drive, "ro"] : Array.Empty<string>(), "env", "NOTHING"];
        using Child run = Start(Python.Command(LeavesDaemon, [descriptors, .. daemon, "quietly", "pause", opens ? "close" : "close-inherited", "pause"]));
        int pid = int.Parse(run.ReadLine(), System.Globalization.CultureInfo.InvariantCulture);
        Assert.Equal(0, run.ExpectError("stays locked").WaitForExit());
        AssertHeld();

        run.Send("");

        Disclock("run", "-w", "60", Drive, "--", "true").Is(0);
        Assert.True(Family.Lives(pid));
    }

    [Fact]
    public void Daemon_with_no_tie_to_the_drive_is_not_part_of_the_job()
    {
        using Child run = Start(Python.Command(LeavesDaemon, "close", ProbePath, "env", "NOTHING", "pause"));
        int pid = int.Parse(run.ReadLine(), System.Globalization.CultureInfo.InvariantCulture);

        Assert.Equal(0, run.WaitForExit());

        Disclock("run", "-n", Drive, "--", "true").Is(0);
        Assert.True(Family.Lives(pid));
    }

    [Theory]
    [InlineData("pass", 75)]
    [InlineData("os.setsid()", 0)]
    public void Process_whose_first_thread_has_ended_counts_as_any_other(string detach, int code)
    {
        using Child run = Start(Python.Command($"""
            import ctypes, threading
            os.closerange(3, 100)
            if child := os.fork():
                while open(f'/proc/{"{child}"}/stat').read().split()[2] != 'Z': pass
                os._exit(0)
            {detach}
            threading.Thread(target=lambda: os._exit(len(os.read(0, 1)))).start()
            ctypes.CDLL(None).pthread_exit(0)
            """));
        Assert.Equal(0, run.WaitForExit());

        Disclock("run", "-w", "0.3", Drive, "--", "true").Is(code);
    }

    [Fact]
    public void Chain_of_processes_that_each_fork_and_end_keeps_the_lock()
    {
        const string Chain = """
            import select
            os.closerange(3, 100)
            print('forking')
            while not select.select([0], [], [], 0)[0]:
                if os.fork(): os._exit(0)
            """;
        using Child run = Start(Python.Command(Chain)).Expect("forking");

        Assert.Equal(0, run.WaitForExit());

        AssertHeldUntilEnd(run);
    }

    [Theory]
    [InlineData("--close", "")]
    [InlineData("--exclusive", "disclock unlock \"$1\";")]
    public void Process_that_outlasts_the_lock_runs_as_it_would_bare(string option, string unlock)
    {
        string[] later = Python.Command("""
            import fcntl, threading
            fcntl.flock(os.open(sys.argv[1], os.O_RDONLY | os.O_EXCL | os.O_NONBLOCK), fcntl.LOCK_EX)
            signal.signal(signal.SIGUSR1, lambda *_: print('own thread id'))
            signal.pthread_kill(threading.get_ident(), signal.SIGUSR1)
            """);
        string job = $"{unlock} drive=$1; shift; exec 3<&0; setsid -f sh -c 'read -r _; exec \"$@\"' sh \"$@\" \"$drive\" <&3";
        using var run = new Child("disclock", ["run", option, Drive, "--", "sh", "-c", job, "sh", Drive, .. later]);
        Assert.Equal(0, run.WaitForExit());
        Disclock("run", "-n", Drive, "--", "true").Is(0);

        Assert.Equal(new Outcome(0, "own thread id", ""), run.Send("").Finish());
    }

    [Fact]
    public void Parent_death_signal_comes_only_when_the_parent_dies()
    {
        string[] command = Python.Command("""
            import ctypes
            ctypes.CDLL(None).prctl(1, signal.SIGKILL)
            def parent_thread():
                for thread in os.listdir(f'/proc/{os.getppid()}/task'):
                    if str(os.getpid()) in open(f'/proc/{os.getppid()}/task/{thread}/children').read().split(): return thread
            print(open(f'/proc/{os.getppid()}/task/{parent_thread()}/status').read().split('Seccomp:')[1].split()[0] == open('/proc/self/status').read().split('Seccomp:')[1].split()[0])
            sys.stdin.read()
            """);

        // The thread that started it has its filter. Had that ended, another would have adopted it, and sent the signal.
        using Child run = Start(command).Expect("True");
        Family.Kill(Family.Member(run, "keeper"));

        Assert.Equal(128 + 9, run.WaitForExit());
    }

    private Child Start(string[] command) => new("disclock", ["run", "--name", "Job", Drive, "--", .. command]);

    private void AssertHeld()
    {
        Disclock("run", "-w", "0.3", Drive, "--", "true").Is(75, "\"Job\"");
        if (rig.Value.CanMount)
        {
            Assert.False(rig.Value.TryMount());
            Probe("open", Drive, "ro,excl", "open", Drive, "ro", "flock", "shared").Prints("EBUSY", "ok", "EAGAIN");
        }
    }

    private void AssertHeldUntilEnd(Child run)
    {
        AssertHeld();
        run.Finish();
        Disclock("run", "-w", "60", Drive, "--", "true").Is(0);
    }
}

public sealed class JobLifeOnAnImage() : JobLifeTests(() => new ImageRig());

public sealed class JobLifeOnALoopDevice() : JobLifeTests(LoopRig.Create);
