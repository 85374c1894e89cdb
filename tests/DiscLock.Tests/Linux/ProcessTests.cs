using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Linux;

/// <summary><c>run</c> behaves as <c>env</c> does, and keeps its lock for just as long as the job lives.</summary>
public sealed class ProcessTests : IDisposable
{
    // Reports each signal once it has come, and then waits for more until stdin ends.
    private const string Trapper = "for s in INT TERM HUP USR1; do trap \"echo $s\" $s; done; echo ready; until read -r line && [ \"$line\" = end ]; do :; done; exit 7";

    private readonly Scratch scratch;
    private readonly string image;

    public ProcessTests()
    {
        Need.Linux();
        scratch = new Scratch();
        image = scratch.Image();
    }

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Command_gets_the_signal_dispositions_that_env_would_give_it()
    {
        const string Show = "grep -E '^Sig(Ign|Blk)' /proc/self/status";

        // The portable build's runtime takes over some signals before any code of ours has seen them.
        string[] early = Environment.GetEnvironmentVariable("DISCLOCK_TEST_BIN") is null ? [] : ["--ignore-signal=PIPE", "--ignore-signal=CHLD", "--ignore-signal"];
        foreach (string ignored in (string[])["", "--ignore-signal=HUP", "--ignore-signal=INT,QUIT,TSTP", "--block-signal=USR1,TERM,WINCH", .. early])
        {
            Outcome bare = Sh($"env --default-signal {ignored} {Show}").Is(0);
            Assert.Equal(bare, Sh($"env --default-signal {ignored} disclock run \"$1\" -- {Show}", image));
        }
    }

    [Fact]
    public void Bytes_that_are_not_utf8_reach_the_command() =>
        Sh("x=$(printf 'a\\377'); X=$x disclock run \"$1\" -- sh -c 'printf %s \"$1$X\" | od -An -tx1' sh \"$x\"", image).Prints(" 61 ff 61 ff");

    [Fact]
    public void Exit_status_is_passed_on_even_when_sigchld_was_ignored()
    {
        Disclock("run", image, "--", "sh", "-c", "kill -SEGV $$").Is(128 + 11);
        Sh("env --ignore-signal=CHLD disclock run \"$1\" -- sh -c 'exit 5'", image).Is(5);
    }

    [Fact]
    public void Script_without_an_interpreter_line_runs() =>
        Sh("echo 'echo \"$1\"' >\"$2\"; chmod +x \"$2\"; disclock run \"$1\" -- \"$2\" hello", image, scratch["script"]).Prints("hello");

    [Theory]
    [InlineData("TERM", false)]
    [InlineData("INT", false)]
    [InlineData("HUP", false)]
    [InlineData("TERM", true)]
    [InlineData("INT", true)]
    [InlineData("INT", true, true)]
    [InlineData("TERM", false, true)]
    public void Signal_reaches_the_command_once_and_run_waits(string signal, bool toGroup, bool onDevice = false)
    {
        using LoopRig device = onDevice ? LoopRig.Create() : null;
        string image = device?.Path ?? this.image;
        using Child run = StartSh("exec env --default-signal setsid disclock run \"$1\" -- sh -c \"$2\"", image, Trapper).Expect("ready");

        for (int round = 0; round < 2; round++)
        {
            Sh("kill -s \"$1\" -- \"$2\"", signal, toGroup ? $"-{run.Pid}" : $"{run.Pid}").Is(0);
            run.Expect(signal);

            // A second copy would come before this one does.
            run.Signal("USR1");
            run.Expect("USR1");
        }

        Assert.Equal("locked", Status.StateOf(image));
        Assert.Equal(new Outcome(7, "", ""), run.Send("end").Finish());
    }

    [Theory]
    [InlineData("systemd", true)]
    [InlineData("killall", false)]
    public void Signal_to_each_of_our_processes_reaches_the_command_once(string sender, bool reachesCommand)
    {
        using Child run = new Child("disclock", "run", image, "--", "sh", "-c", $"echo $$; {Trapper}");
        string command = run.ReadLine();
        run.Expect("ready");
        string targets = string.Join(' ', Family.Member(run, "guard"), run.Pid, Family.Member(run, "keeper"), reachesCommand ? command : "");

        using Child kill = StartSh("printf $1 >/proc/self/comm; kill -TERM $2; read -r _", sender, targets);
        run.Expect("TERM").Signal("USR1");

        Assert.Equal(new Outcome(7, "", ""), run.Expect("USR1").Send("end").Finish());
    }

    [Fact]
    public void Signal_to_the_group_reaches_all_of_a_group_that_the_command_has_made()
    {
        string[] command = Python.Command("import signal; os.setpgrp(); signal.signal(signal.SIGINT, lambda *_: None); subprocess.run(['sh', '-c', sys.argv[1]])", Trapper);
        using Child run = new Child("env", ["--default-signal", "setsid", "disclock", "run", image, "--", .. command]).Expect("ready");

        Family.Signal(-run.Pid, "INT");

        Assert.Equal(new Outcome(0, "", ""), run.Expect("INT").Send("end").Finish());
    }

    [Fact]
    public void Signal_to_the_guard_alone_does_not_swallow_a_later_one()
    {
        using Child run = new Child("disclock", "run", image, "--", "sh", "-c", Trapper).Expect("ready");
        int guard = Family.Member(run, "guard");
        Sh("kill -TERM $1", $"{guard}").Is(0);
        Eventually.True(() => File.ReadLines($"/proc/{guard}/status").Contains("ShdPnd:\t0000000000000000"));

        run.Signal("TERM");

        Assert.Equal(new Outcome(7, "", ""), run.Expect("TERM").Send("end").Finish());
    }

    [Fact]
    public void Child_from_before_the_exec_of_run_does_not_join_its_lock()
    {
        Run("mkfifo", scratch["go"], scratch["done"]).Is(0);
        const string Script = """(: <"$2"; disclock run -n "$1" -- true; echo $? >"$3") & exec disclock run "$1" -- sh -c ': >"$0"; cat "$1"' "$2" "$3" """;

        Sh(Script, image, scratch["go"], scratch["done"]).Prints("75");
    }

    [Fact]
    public void Job_that_waits_for_lockf_on_its_image_is_told_why()
    {
        using var run = new Child("disclock", ["run", image, "--", .. Python.Command("import fcntl; fcntl.lockf(open(sys.argv[1], 'r+b'), fcntl.LOCK_EX)", image)]);

        run.ExpectError("the job waits for an fcntl (lockf) write lock");
    }

    [Fact]
    public void Ctrl_c_on_a_terminal_reaches_the_command_once()
    {
        Need.Program("script");
        File.WriteAllText(scratch["job"], $"stty -echo; test -t 0 && test -t 1 && echo $PPID; {Trapper}");
        using Child terminal = StartSh("SHELL=/bin/sh exec env --default-signal script -qec \"exec disclock run '$1' -- sh '$2'\" /dev/null", image, scratch["job"]);
        string run = terminal.ReadLine();

        terminal.Expect("ready").Send("\x03").Expect("INT");

        Sh("kill -USR1 \"$1\"", run).Is(0);
        Assert.Equal(7, terminal.Expect("USR1").Send("end").WaitForExit());
    }

    [Fact]
    public void Ctrl_c_stops_a_shells_loop_unless_the_command_dealt_with_it()
    {
        const string Loop = "exec env --default-signal setsid bash -c 'for disc in 1 2; do disclock run \"$1\" -- sh -c \"$2\"; done' bash \"$@\"";
        using Child dies = StartSh(Loop, image, "echo burning; read -r _").Expect("burning");
        Sh("kill -INT -$1", $"{dies.Pid}").Is(0);
        Assert.Equal(new Outcome(130, "", ""), dies.Finish());

        using Child copes = StartSh(Loop, image, "trap 'exit 130' INT; echo burning; read -r _").Expect("burning");
        Sh("kill -INT -$1", $"{copes.Pid}").Is(0);
        copes.Expect("burning").Finish();
    }

    [Fact]
    public void Killed_process_group_leaves_the_lock_to_a_command_that_had_left_it()
    {
        using Child run = StartSh("exec setsid disclock run \"$1\" -- setsid sh -c 'echo ready; read -r _'", image).Expect("ready");

        Sh("kill -KILL -$1", $"{run.Pid}").Is(0);

        run.WaitForExit();
        Disclock("run", "-w", "0.3", image, "--", "true").Is(75);
    }

    [Fact]
    public void Keeper_works_where_there_is_no_shell()
    {
        Need.Root();
        const string WithoutShell = "mount --bind /dev/null \"$(readlink -f /bin/sh)\"; exec disclock run \"$1\" -- probe close-inherited pause";
        using var run = new Child("unshare", "-m", "bash", "-c", WithoutShell, "bash", image).Expect("ok");

        run.Kill();

        Disclock("run", "-w", "0.3", image, "--", "true").Is(75);
        Assert.Empty(run.Finish().Err);
        Disclock("run", "-w", "60", image, "--", "true").Is(0);
    }

    [Fact]
    public void Owner_that_has_become_the_command_joins_its_own_lock() =>
        Sh("disclock lock \"$1\"; exec disclock run -n -v \"$1\" -- true", image).Is(0, "joined");

    [Fact]
    public void Orphan_cannot_make_init_the_owner()
    {
        Need.Root();
        const string Orphan = "setsid -f sh -c 'until [ $(cut -d\" \" -f4 /proc/$$/stat) = 1 ]; do :; done; exec disclock lock \"$1\"' sh \"$1\" 2>&1 | cat";

        Assert.Contains("name the lock's owner with --pid", Run("unshare", "-pf", "--mount-proc", "sh", "-c", Orphan, "sh", image).Out);
        Run("unshare", "-pf", "--mount-proc", "sh", "-c", "disclock lock \"$1\" && disclock unlock \"$1\"; exit", "sh", image).Is(0);
    }

    [Fact]
    public void Unlock_waits_for_a_run_that_has_joined_and_is_still_working()
    {
        const string Job = "exec 3<&0; mkfifo \"$2\"; disclock run \"$1\" -- sh -c ': >\"$1\"; read -r _' sh \"$2\" <&3 & : <\"$2\"; disclock unlock \"$1\"; wait; read -r _";
        using var run = new Child("disclock", "run", image, "--", "sh", "-c", Job, "sh", image, scratch["started"]).ExpectError("stays locked until");
        Disclock("run", "-n", image, "--", "true").Is(75);

        run.Send("");

        Disclock("run", "-w", "60", image, "--", "true").Is(0);
        Assert.False(run.HasExited);
    }

    [Fact]
    public void Pipeline_over_two_drives_does_not_deadlock_with_a_waiter_for_both()
    {
        string target = scratch.Image("target.iso");
        const string Copy = "exec 3<&0; disclock run \"$1\" -- head -c 1000000 /dev/zero | cat | { read -r _ <&3; disclock run \"$2\" -- wc -c; }";
        using Child copy = StartSh(Copy, image, target);
        Eventually.True(() => Status.StateOf(image) == "locked");
        using var both = new Child("disclock", "run", image, target, "--", "true").ExpectError("waiting");

        copy.Send("").Finish().Prints("1000000");

        both.Finish().Is(0);
    }

    [Fact]
    public void Signal_ends_a_waiting_run_before_its_command_starts()
    {
        using Child holder = Hold(image);
        using var waiter = new Child("disclock", "run", image, "--", "echo", "ran").ExpectError("waiting");

        waiter.Signal("TERM");

        Assert.Equal(new Outcome(128 + 15, "", ""), waiter.Finish());
    }

    [Fact]
    public void Signals_and_the_keeper_work_where_sh_is_bash()
    {
        Need.Root();
        const string WithBash = "mount --bind /bin/bash \"$(readlink -f /bin/sh)\"; exec env --default-signal setsid disclock run \"$1\" -- probe close-inherited interrupts pause";
        using var run = new Child("unshare", "-m", "sh", "-c", WithBash, "sh", image).Expect("ok", "listening");

        Sh("kill -INT -\"$1\"", $"{run.Pid}").Is(0);
        run.Expect("interrupted");

        // The kernel would merge a second signal with one that is still pending.
        Eventually.True(() => File.ReadLines($"/proc/{run.Pid}/status").Contains("ShdPnd:\t0000000000000000"));
        run.Signal("INT");
        run.Expect("interrupted").Kill();

        Disclock("run", "-n", image, "--", "true").Is(75);
        Assert.Equal("end", run.Finish().Out);
    }

    [Fact]
    public void Locks_own_handle_reads_the_image_from_its_start()
    {
        using var drive = OpticalDrive.Open(image);
        using DriveLock held = drive.Lock("Reader");
        held.GetSectorCount();

        using var stream = new FileStream(new Microsoft.Win32.SafeHandles.SafeFileHandle(held.SafeFileHandle.DangerousGetHandle(), ownsHandle: false), FileAccess.Read);

        Assert.Equal((0, new FileInfo(image).Length), (stream.Position, stream.Length));
    }

    [Fact]
    public void Interrupted_hold_releases_and_exits_0()
    {
        using Child holder = Hold(image);

        holder.Signal("TERM");

        Assert.Equal(new Outcome(0, "", ""), holder.Finish());
        Assert.Equal("free", Status.StateOf(image));
    }

    [Fact]
    public void Background_process_keeps_the_lock_and_is_named()
    {
        using var run = new Child("disclock", "run", image, "--", "sh", "-c", "exec 3<&0; cat <&3 & until read -r name </proc/$!/comm && [ $name = cat ]; do :; done; echo $!");
        string background = run.ReadLine();

        run.ExpectError($"stays locked: the command left cat (pid {background})");

        Assert.Equal(0, run.WaitForExit());
        Assert.Equal(background, Status.Of(image)["owner"]["pid"].ToString());
        run.Finish();
        Eventually.True(() => Status.StateOf(image) == "free");
    }

    [Fact]
    public void Lock_outlives_a_killed_wrapper_even_if_the_command_closed_its_descriptors()
    {
        using var run = new Child("disclock", "run", image, "--", "probe", "close-inherited", "pause").Expect("ok");

        run.Kill();

        Disclock("run", "-n", image, "--", "true").Is(75);
        run.Finish();
        Disclock("run", "-w", "60", image, "--", "true").Is(0);
    }

    [Fact]
    public void Nested_run_joins_without_inherited_descriptors_or_environment() =>
        Disclock("run", image, "--", "probe", "close-inherited", "spawn", "env", "-u", "DISCLOCK_DRIVE", "disclock", "run", "-n", image, "--", "true").Prints("ok", "exit 0");

    [Fact]
    public void Links_to_one_image_are_one_drive_and_a_copy_is_another()
    {
        Sh("ln \"$1\" \"$1.hard\" && ln -s \"$1\" \"$1.soft\" && cp \"$1\" \"$1.copy\"", image).Is(0);
        using Child holder = Hold(image);
        File.Move(image, $"{image}.moved");

        Disclock("run", "-n", $"{image}.hard", "--", "true").Is(75);
        Disclock("run", "-n", $"{image}.moved", "--", "true").Is(75);
        Disclock("run", "-n", $"{image}.copy", "--", "true").Is(0);
        File.Move($"{image}.moved", image);
        Disclock("run", "-n", $"{image}.soft", "--", "true").Is(75);
    }

    [Fact]
    public void Fifo_or_character_device_is_refused_without_being_opened()
    {
        Run("mkfifo", scratch["fifo"]).Is(0);

        Disclock("run", scratch["fifo"], "--", "true").Is(66, "is a FIFO");
        Disclock("status", "/dev/null").Is(66, "character device");
        Disclock("status", "/").Is(66, "is a directory");
    }

    [Fact]
    public void Cancelled_waits_leave_no_thread_or_descriptor()
    {
        using Child holder = Hold(image);

        Probe("leaks", image).Prints("descriptors 0, threads 0");
    }

    [Fact]
    public void Watch_misses_no_lock_however_short()
    {
        using var watch = new Child("disclock", "watch", image).ExpectError("watching");
        using var drive = OpticalDrive.Open(image);

        for (int i = 0; i < 200; i++)
        {
            drive.Lock($"Job {i}").Dispose();
        }

        for (int i = 0; i < 200; i++)
        {
            Assert.Contains($" locked by \"Job {i}\"", watch.ReadLine());
            Assert.EndsWith(" unlocked", watch.ReadLine());
        }
    }

    [Fact]
    public void Process_name_cannot_inject_an_escape_sequence()
    {
        using Child reader = StartSh("printf '\\033[2J\\n)x' >/proc/self/comm; exec 3<\"$1\"; echo open; read -r _", image).Expect("open");

        Assert.Contains($"\\x1b[2J\\x0a)x (pid {reader.Pid})", Disclock("status", image).Out);
        Assert.DoesNotContain('\e', Disclock("status", "--json", image).Out);
        Disclock("run", "-n", "--idle", image, "--", "true").Is(75, "\\x1b[2J");
    }

    [Fact]
    public void Colour_appears_only_on_a_terminal_without_no_color()
    {
        Need.Program("script");
        const string OnTerminal = "TERM=xterm NO_COLOR=$2 script -qec \"disclock status '$1'\" /dev/null";

        Assert.Contains("\e[32mfree\e[0m", Sh(OnTerminal, image, "").Out);
        Assert.DoesNotContain('\e', Sh(OnTerminal, image, "1").Out);
        Assert.DoesNotContain('\e', Disclock("status", image).Out);
    }
}
