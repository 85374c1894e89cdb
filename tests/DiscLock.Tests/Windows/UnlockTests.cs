using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Windows;

/// <summary><c>lock</c>, <c>unlock</c> and <c>run --close</c> on a drive.</summary>
public sealed class UnlockTests : DriverTest
{
    private bool IsFree => !Driver.Open().Query().IsLocked && Driver.Holder is null && Driver[Knob.McnDisables] == 0;

    [Fact]
    public void Script_owns_its_lock_over_a_mount_and_its_commands_join_it_until_it_unlocks()
    {
        Driver.Mount();
        using Child script = Script($"disclock lock --name Script {Drive}", "probe pause", $"disclock run -n --pass-handle --unmount {Drive} -- probe", $"disclock unlock {Drive}", "probe pause", $"disclock unlock {Drive}");

        script.Expect("exit 0");
        Assert.Equal(("Script", script.Pid, 1), (Driver.Open().Query().CallerName, Driver.Open().Query().Owner.Pid, Driver[Knob.McnDisables]));
        Disclock("unlock", Drive).Is(77, "\"Script\"");
        script.Send("go").Expect("go", "exit 0", "exit 0", "exit 0");
        Assert.True(IsFree);
        script.Send("go").Expect("go", "exit 0", "exit 1");
    }

    [Fact]
    public void Lock_keeps_no_pipe_and_ends_when_its_owner_is_killed()
    {
        using var owner = new Child("probe", "pause");
        Disclock("lock", "--pid", $"{owner.Pid}", Drive).Prints();
        Disclock("run", "-n", Drive, "--", ProbePath).Is(75);

        owner.Kill();

        Eventually.True(() => IsFree);
        Disclock("lock", "--pid", $"{owner.Pid}", Drive).Is(64, $"no process {owner.Pid}");
    }

    [Theory]
    [InlineData("disclock.exe")]
    [InlineData("cygwin1.dll")]
    [InlineData("msys-2.0.dll")]
    public void Lock_taken_through_a_launcher_belongs_to_the_launchers_caller(string launcher)
    {
        // A shim has our name, and the fork of a POSIX shell has one of these libraries. Renamed files stand in for them.
        using var scratch = new Scratch();
        bool isShim = launcher == "disclock.exe";
        File.Copy(isShim ? Path.Join(Environment.SystemDirectory, "cmd.exe") : Path.Join(Bin, "clretwrc.dll"), scratch[launcher]);
        string[] start = isShim ? [scratch[launcher], "/c"] : [ProbePath, "load", scratch[launcher], "spawn"];

        using var script = new Child("probe", ["call", .. start, DisclockPath, "lock", Drive, ";", "pause"]).Expect(isShim ? ["exit 0"] : ["exit 0", "exit 0"]);

        Assert.Equal(script.Pid, Driver.Open().Query().Owner?.Pid);
        script.Finish();
        Eventually.True(() => IsFree);
    }

    [Fact]
    public void Run_that_joined_a_lock_keeps_the_drive_when_the_owner_dies()
    {
        using Child script = Script($"disclock lock {Drive}", $"disclock run {Drive} -- probe env NOTHING pause").Expect("exit 0", "unset");

        script.Kill();

        Disclock("run", "-w", "0.5", Drive, "--", ProbePath).Is(75);
        script.Finish();
        Eventually.True(() => IsFree);
    }

    [Theory]
    [InlineData("--advisory")]
    [InlineData("--pass-handle")]
    public void Unlock_inside_a_job_frees_that_drive_alone_while_the_job_goes_on(string mode)
    {
        using var second = new TestDriver(1);
        using var run = new Child("disclock", "run", mode, Drive, second.Path, "--", "cmd", "/c", $"disclock unlock {Drive} && probe env NOTHING pause").Expect("unset");

        Assert.True(IsFree);
        Assert.True(second.Open().Query().IsLocked);
        using DriveLock next = Driver.Open().Lock("Next");
        Assert.Equal(new Outcome(0, "end", ""), run.Finish());
        Assert.Equal(("Next", "Next"), (Driver.Holder, Driver.Open().Query().CallerName));
    }

    [Fact]
    public void Unlock_inside_a_started_job_ends_the_hosts_lock()
    {
        using DriveLock held = Driver.Open().Lock("Host");

        using var job = held.Start(new(DisclockPath, ["unlock", Drive]) { WorkingDirectory = Path.GetTempPath() });

        Assert.True(job.WaitForExit(Child.Deadline));
        Assert.Equal((0, true), (job.ExitCode, IsFree));
        Assert.Throws<ObjectDisposedException>(() => held.GetSectorCount());
    }

    [Fact]
    public void Unlock_is_refused_on_another_programs_lock()
    {
        using var imapi = Driver.OpenAsStranger(lockAs: "IMAPI2");

        Disclock("unlock", Drive).Is(77, "\"IMAPI2\"");
    }

    [Theory]
    [InlineData("--advisory")]
    [InlineData("--pass-handle")]
    public void Close_frees_the_drive_whatever_the_command_leaves_running(string mode)
    {
        using var agent = new Cue();
        using var run = new Child("disclock", "run", "-o", mode, Drive, "--", ProbePath, "leave", agent.Name);

        Assert.Equal(0, run.WaitForExit());

        Assert.True(IsFree);
        agent.AwaitArrival();
        agent.Release();
        Assert.Empty(run.Finish().Err);
    }

    [Fact]
    public void Close_does_not_wait_for_a_run_that_joined_the_lock()
    {
        using var agent = new Cue();
        using var run = new Child("disclock", "run", "-o", Drive, "--", "cmd", "/c", $"start /b disclock run {Drive} -- probe cue {agent.Name} & probe pause");
        agent.AwaitArrival();

        run.Send("go");

        Assert.Equal(0, run.WaitForExit());
        Assert.False(Driver.Open().Query().IsLocked);
    }

    /// <summary>A process that runs each line, and prints its exit code.</summary>
    private static Child Script(params string[] lines) => new("probe", [.. lines.SelectMany(line => $"call {line} ;".Split(' '))]);
}
