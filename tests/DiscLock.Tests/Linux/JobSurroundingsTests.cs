using System.Globalization;
using DiscLock.Linux.Processes;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Linux;

/// <summary>A job on a device, among containers, sandboxes, other users and job control.</summary>
public sealed class JobSurroundingsTests : IDisposable
{
    private const string Claims = """
        import select
        print('claiming')
        count = 0
        while not select.select([0], [], [], 0)[0]:
            fd = os.open(sys.argv[1], os.O_RDWR | os.O_EXCL | os.O_NONBLOCK)
            assert fd > 2 and os.readlink(f'/proc/self/fd/{fd}') == sys.argv[1], fd
            os.close(fd)
        """;

    private readonly LoopRig rig = LoopRig.Create();

    private string Drive => rig.Path;

    public void Dispose() => rig.Dispose();

    [Theory]
    [InlineData("TERM", 15, "run")]
    [InlineData("INT", 2, "run")]
    [InlineData("TERM", 15, "hold")]
    public void Waiting_pid_1_ends_at_a_signal(string signal, int number, string verb)
    {
        using Child holder = Hold(Drive);
        using Child container = AsPid1([verb, Drive, .. verb == "run" ? ["--", "echo", "ran"] : Array.Empty<string>()]).ExpectError("waiting");

        Family.Signal(ProcessInfo.Started(container.Pid).Single(), signal);

        Assert.Equal(new Outcome(128 + number, "", ""), container.Finish());
    }

    [Fact]
    public void Pid_1_passes_a_signal_to_its_job_and_is_named_from_outside()
    {
        using Child container = AsPid1("run", Drive, "--", "sh", "-c", "trap 'exit 6' TERM; echo ready; read -r _").Expect("ready");
        int init = ProcessInfo.Started(container.Pid).Single();
        Assert.Equal(init, (int)Status.Of(Drive)["owner"]["pid"]);

        Family.Signal(init, "TERM");

        Assert.Equal(6, container.WaitForExit());
    }

    [Fact]
    public void Holding_pid_1_releases_at_a_signal_and_exits_0()
    {
        using Child container = AsPid1("hold", Drive);
        Assert.StartsWith("holding ", container.ReadLine());

        Family.Signal(ProcessInfo.Started(container.Pid).Single(), "TERM");

        Assert.Equal(0, container.WaitForExit());
    }

    [Fact]
    public void Claim_stays_while_a_job_that_cannot_be_inspected_opens_other_files()
    {
        Need.OtherUser();
        string[] job = Python.Command("""
            import ctypes, select
            libc = ctypes.CDLL(None)
            libc.prctl(4, 0, 0, 0, 0)
            print('opening')
            while not select.select([0], [], [], 0)[0]:
                os.close(libc.syscall(437, -100, b'/etc/passwd', bytes(24), 24))
            """);
        using Child run = StartSh($"exec {AsUser} disclock run \"$@\"", [Drive, "--", .. job]).Expect("opening");

        string[] tries = [.. Enumerable.Repeat<string[]>(["open", Drive, "ro,excl", "sleep", "1"], 100).SelectMany(step => step)];

        Assert.Equal(["EBUSY", "slept"], Probe(tries).Out.Split('\n').Distinct());
        run.Finish().Is(0, "cannot be inspected", "--advisory");
    }

    [Fact]
    public void Daemon_that_cannot_be_inspected_is_part_of_the_job_while_the_drive_is_open()
    {
        Need.OtherUser();
        string[] job = Python.Command("""
            import ctypes
            ctypes.CDLL(None).prctl(4, 0, 0, 0, 0)
            os.closerange(3, 100)
            drive = os.open(sys.argv[1], os.O_RDONLY)
            if os.fork(): os._exit(0)
            os.setsid()
            sys.stdin.readline()
            os.close(drive)
            sys.stdin.read()
            """, Drive);
        using Child run = StartSh($"exec {AsUser} disclock run \"$@\"", [Drive, "--", .. job]);
        run.WaitForExit();
        Disclock("run", "-w", "0.5", Drive, "--", "true").Is(75);

        run.Send("");

        Disclock("run", "-w", "60", Drive, "--", "true").Is(0);
    }

    [Theory]
    [InlineData("SIGTSTP", "-int(sys.argv[1])")]
    [InlineData("SIGSTOP", "int(sys.argv[2])")]
    public void Each_claim_returns_the_drive_while_processes_are_stopped_and_continued(string signal, string target)
    {
        using Child shell = InOwnGroup(Python.Command(Claims, Drive));
        string front = shell.ReadLine();
        shell.Expect("claiming");
        int keeper = ProcessInfo.WithHelpers(int.Parse(front, CultureInfo.InvariantCulture))[^1];
        string[] storm = Python.Command(
            $"import time\nfor _ in range(1000):\n for each in signal.{signal}, signal.SIGCONT: os.kill({target}, each); time.sleep(0.0002)", front, $"{keeper}");

        Run(storm[0], storm[1..]).Is(0);

        Assert.Equal(new Outcome(0, "", ""), shell.Finish());
    }

    [Fact]
    public void Process_in_another_session_goes_on_after_ctrl_z()
    {
        using Child shell = InOwnGroup(Python.Command("subprocess.run(sys.argv[1:], start_new_session=True)", Resolve("probe"), "env", "NOTHING", "pause", "open", Drive, "rw,excl"));
        int front = int.Parse(shell.ReadLine(), CultureInfo.InvariantCulture);
        shell.Expect("unset");

        Family.Signal(-front, "TSTP");
        Eventually.True(() => ProcessInfo.Read(front).IsStopped);

        shell.Send("go").Expect("go", "ok");
        Family.Signal(-front, "CONT");
        shell.Finish().Is(0);
    }

    [Fact]
    public void Ordinary_user_is_told_once_that_what_is_left_running_has_lost_sudo()
    {
        Need.OtherUser();
        using Child run = StartSh($"exec {AsUser} disclock run -o \"$1\" -- setsid -f cat", Drive);

        Assert.Equal(0, run.WaitForExit());

        Assert.Matches("^disclock: warning: sudo [^\n]*--advisory$", run.Finish().Err);
    }

    [Theory]
    [InlineData("disclock run --name Grouped \"$1\" -- sh -c 'exec 3<&0; cat <&3 &' 2>/dev/null; echo held")]
    [InlineData("disclock lock --name Grouped \"$1\"; echo held; cat")]
    public void Keepers_record_takes_any_number_of_looks(string script)
    {
        Need.OtherUser();
        using Child holder = StartSh($"exec {AsUser} sh -c \"$2\" sh \"$1\"", Drive, script).Expect("held");
        string record = File.ReadLines("/proc/net/unix").Select(line => line.Split('@')[^1]).First(name => name.EndsWith("/Grouped", StringComparison.Ordinal));
        string[] looks = Python.Command(
            """
            import socket
            for _ in range(int(open('/proc/sys/net/core/somaxconn').read()) + 100):
                with socket.socket(socket.AF_UNIX) as look: look.connect('\0' + sys.argv[1])
            """,
            record);

        Run(looks[0], looks[1..]).Is(0);

        Assert.Equal("Grouped", Status.HolderOf(Drive));
    }

    [Fact]
    public void Variable_does_not_let_another_user_into_a_lock()
    {
        Need.OtherUser();
        using Child holder = Hold("--name", "Forbidding", Drive);
        string inode = File.ReadLines("/proc/net/unix").First(line => line.EndsWith("/Forbidding", StringComparison.Ordinal)).Split(' ', StringSplitOptions.RemoveEmptyEntries)[6];

        Sh($"DISCLOCK_LOCKS=$2 {AsUser} disclock run -n \"$1\" -- true", Drive, inode).Is(75, "\"Forbidding\"");
    }

    [Fact]
    public void Strangers_unlock_is_refused_on_a_thread_that_answers_no_call_of_the_job()
    {
        using var run = new Child("disclock", "run", "--name", "Pestered", Drive, "--", "probe", "env", "NOTHING", "pause").Expect("unset");
        int keeper = Family.Member(run, "keeper");
        string inode = File.ReadLines("/proc/net/unix").First(line => line.EndsWith("/Pestered", StringComparison.Ordinal)).Split(' ', StringSplitOptions.RemoveEmptyEntries)[6];
        string name = File.ReadLines("/proc/net/unix").Select(line => line.Split('@')[^1]).First(each => each.Contains($"/ur{inode}-", StringComparison.Ordinal));
        int Switches() => int.Parse(File.ReadLines($"/proc/{keeper}/status").First(line => line.StartsWith("voluntary", StringComparison.Ordinal)).Split('\t')[1], CultureInfo.InvariantCulture);
        int before = Switches();
        string[] asks = Python.Command(
            """
            import socket
            for _ in range(200):
                with socket.socket(socket.AF_UNIX) as ask: ask.connect('\0' + sys.argv[1]); assert ask.recv(1) == b'n'
            """,
            name);

        Run(asks[0], asks[1..]).Is(0);

        Assert.InRange(Switches() - before, 0, 50);
        Assert.Equal("Pestered", Status.HolderOf(Drive));
    }

    [Theory]
    [InlineData("317")]
    [InlineData("310")]
    public void Sandbox_that_kills_for_a_call_gives_an_advisory_lock_and_a_warning(string call)
    {
        Need.SkipUnless(System.Runtime.InteropServices.RuntimeInformation.ProcessArchitecture == System.Runtime.InteropServices.Architecture.X64, "needs x64");

        Probe("fatal-call", call, "call", Resolve("disclock"), "run", Drive, "--", "probe", "open", Drive, "rw,excl")
            .Is(0, "falling back to --advisory", "SystemCallFilter").Prints("ok", "ok", "exit 0");
        Assert.Contains("SystemCallFilter", Probe("fatal-call", call, "lock", Drive, "Host", "start", "true", ";", "wait", "warnings").Is(0).Out);
    }

    [Fact]
    public void Sandbox_that_kills_for_a_change_of_user_still_lets_a_lesser_process_in()
    {
        Need.SkipUnless(System.Runtime.InteropServices.RuntimeInformation.ProcessArchitecture == System.Runtime.InteropServices.Architecture.X64, "needs x64");
        string[] job = ["setpriv", "--bounding-set", "-net_raw", "--inh-caps", "-net_raw", "probe", "open", Drive, "rw,excl"];

        Assert.Empty(Probe(["fatal-call", "122", "call", Resolve("disclock"), "run", Drive, "--", .. job]).Prints("ok", "ok", "exit 0").Err);
    }

    [Fact]
    public void Ordinary_users_snap_runs_under_an_advisory_lock_with_a_warning()
    {
        Need.OtherUser();
        Sh("printf '#!/bin/sh\\ngrep NoNewPrivs /proc/self/status' >\"$1\"; chmod 755 \"$1\"; ln -s \"$1\" \"$2\"", rig.Scratch["snap"], rig.Scratch["ripper"]).Is(0);

        Sh($"{AsUser} disclock run \"$1\" -- \"$2\"", Drive, rig.Scratch["ripper"]).Is(0, "falling back to --advisory", "is a snap").Prints("NoNewPrivs:\t0");
    }

    private static Child AsPid1(params string[] arguments) =>
        new("env", ["--default-signal", "unshare", "--pid", "--fork", "--kill-child", "--mount-proc", "disclock", .. arguments]);

    /// <summary>Starts a run as a shell with job control does, and prints its pid.</summary>
    private Child InOwnGroup(string[] command)
    {
        string[] shell = Python.Command(
            """
            if run := os.fork(): sys.exit(os.waitstatus_to_exitcode(os.waitpid(run, 0)[1]))
            os.setpgid(0, 0)
            signal.signal(signal.SIGTSTP, signal.SIG_DFL)
            print(os.getpid())
            os.execvp('disclock', ['disclock', *sys.argv[1:]])
            """,
            ["run", Drive, "--", .. command]);
        return new(shell[0], shell[1..]);
    }
}
