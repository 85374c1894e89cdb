using System.Diagnostics;
using DiscLock.Windows.Processes;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Windows;

/// <summary><c>disclock run</c> on a drive.</summary>
public sealed class RunTests : DriverTest
{
    [Fact]
    public void Plain_run_holds_a_turn_with_autoplay_off_and_leaves_the_drivers_lock_to_its_command()
    {
        using var run = new Child("disclock", "run", "-v", "--name", "Turn", Drive, "--", ProbePath, "pause", "lock", Drive, "Inner", "sectors", "pause");
        Assert.Matches("keeps out other DiscLock users, AutoPlay", run.ReadError());
        run.ExpectError("a turn, not the driver's lock");

        Assert.Equal((null, 1), (Driver.Holder, Driver[Knob.McnDisables]));
        Assert.Equal("Turn", Status.HolderOf(Drive));
        Assert.False(Driver.Open().TryLock("Rival", out _));
        Assert.Equal(NtStatus.AccessDenied, Driver.Open().Send(Request.Lock("Raw rival")));
        run.Send("go").Expect("go", "locked", "34");
        Assert.Equal("Inner", Driver.Holder);
        run.Finish().Is(0);
        Assert.Equal(0, Driver[Knob.McnDisables]);
    }

    [Fact]
    public void Plain_run_accepts_a_mount_and_its_command_can_lock_the_volume()
    {
        Driver.Mount();
        using var run = new Child("disclock", "run", Drive, "--", ProbePath, "env", "NOTHING", "pause").Expect("unset");

        Assert.Equal((1, 1, 0), (Driver[Knob.Mounted], Driver[Knob.VolumeOpens], Driver[Knob.VolumeHandles]));
        Driver.OpenVolume(locked: true).Dispose();

        Assert.Equal(new Outcome(0, "end", ""), run.Finish());
    }

    [Fact]
    public void Plain_run_warns_a_user_who_may_only_read_and_still_waits_for_another_programs_lock()
    {
        using var imapi = Driver.OpenAsStranger(lockAs: "IMAPI2");
        Driver[Knob.ReadOnlyUser] = 1;
        using var run = new Child("disclock", "run", Drive, "--", ProbePath, "env", "DISCLOCK_DRIVE", "pause").ExpectError("is locked by a holder whose name is out of sight");

        imapi.Dispose();

        run.ExpectError("warning: not allowed to open R: for writing").Expect(Drive);
        Assert.Equal(1, Driver[Knob.McnDisables]);
        run.Finish().Is(0);
    }

    [Fact]
    public void Plain_run_warns_of_a_driver_without_the_request()
    {
        Driver[Knob.LacksRequest] = 1;

        Disclock("run", Drive, "--", ProbePath).Is(0, "warning: the driver of R: does not support exclusive access");
    }

    [Fact]
    public void Passed_handle_is_adopted_and_keeps_the_lock_after_the_wrapper_is_killed()
    {
        using var run = new Child("disclock", "run", "--pass-handle", "--name", "Passed", Drive, "--", ProbePath, "lock", Drive, "Inner", "sectors", "unlock", "pause");
        run.Expect("locked", "34", "unlocked");

        run.Kill();

        Assert.Equal("Passed", Driver.Holder);
        Assert.Equal(NtStatus.AccessDenied, Driver.Open().Read(0, new byte[2048]).Status);
        Assert.Contains("probe", Status.Of(Drive)["openers"].Strings("command"));
        run.Finish();
        Eventually.True(() => Driver.Holder is null && Status.StateOf(Drive) == "free");
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Lock_lasts_for_a_burner_that_was_started_without_handles(bool wrapperIsKilled)
    {
        using var burner = new Cue();
        using var run = new Child("disclock", "run", "--name", "Launcher", Drive, "--", ProbePath, "detach", burner.Name, "pause").Expect("detached");
        burner.AwaitArrival();
        if (wrapperIsKilled)
        {
            run.Kill();
        }

        Outcome outcome = run.Finish();

        Assert.True(wrapperIsKilled || outcome.Is(0, "R: stays locked: the command left probe").Out == "end");
        Assert.Equal(("Launcher", 1), (Status.HolderOf(Drive), Driver[Knob.McnDisables]));
        burner.Release();
        Eventually.True(() => !Driver.Open().Query().IsLocked && Driver[Knob.McnDisables] == 0);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Lock_lasts_and_can_be_given_up_when_one_of_its_own_processes_is_killed(bool keeper)
    {
        using var run = new Child("disclock", "run", Drive, "--", ProbePath, "env", "NOTHING", "pause", "call", DisclockPath, "unlock", Drive, ";", "pause").Expect("unset");

        KillHelper(run, keeper ? 1 : 0, count: 2);

        Assert.Equal((true, 1), (Driver.Open().Query().IsLocked, Driver[Knob.McnDisables]));
        run.Send("go").Expect("go", "exit 0");
        Assert.Equal((false, 0), (Driver.Open().Query().IsLocked, Driver[Knob.McnDisables]));
        run.Finish().Is(0);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    public void Lock_lasts_for_a_burner_that_was_left_running_whichever_helper_is_killed(int helper)
    {
        using var burner = new Cue();
        using var run = new Child("disclock", "run", Drive, "--", ProbePath, "detach", burner.Name);
        run.Finish().Is(0, "stays locked");

        KillHelper(run, helper, count: 3);

        Disclock("run", "-w", "0.3", Drive, "--", ProbePath).Is(75);
        burner.Release();
        Eventually.True(() => !Driver.Open().Query().IsLocked);
    }

    [Fact]
    public void Lock_lasts_for_the_command_when_every_disclock_is_killed_by_name()
    {
        using var run = new Child("disclock", "run", Drive, "--", ProbePath, "env", "NOTHING", "pause").Expect("unset");
        Eventually.True(() => Keepers(run).Length > 0);

        run.Kill();
        Array.ForEach(Keepers(run), keeper => keeper.Kill());

        Eventually.True(() => Process.GetProcessesByName("disclock").Length == 0);
        Assert.Equal((true, 1), (Driver.Open().Query().IsLocked, Driver[Knob.McnDisables]));
        run.Finish();
        Eventually.True(() => !Driver.Open().Query().IsLocked);
    }

    [Fact]
    public void Lock_lasts_for_a_process_that_left_the_job_object_with_what_it_inherited()
    {
        using var burner = new Cue();
        using var run = new Child("disclock", "run", Drive, "--", ProbePath, "escape", burner.Name);

        run.ExpectError("stays locked: the command left a background process");

        Assert.Equal(0, run.WaitForExit());
        Assert.True(Driver.Open().Query().IsLocked);
        burner.Release();
        Eventually.True(() => !Driver.Open().Query().IsLocked);
    }

    [Fact]
    public void Ctrl_c_reaches_the_command_and_run_waits_for_its_exit_code()
    {
        using var run = new Child(ownConsole: true, "disclock", "run", Drive, "--", ProbePath, "interrupts", "ctrl-c", "pause", "exit", "7").Expect("listening");

        Assert.Equal(["interrupted", "sent"], new[] { run.ReadLine(), run.ReadLine() }.Order());

        Assert.Equal("locked", Status.StateOf(Drive));
        Assert.Equal(new Outcome(7, "end", ""), run.Finish());
    }

    [Fact]
    public void Batch_file_gets_each_argument_whole_but_never_text_that_cmd_would_interpret()
    {
        using var scratch = new Scratch();
        string script = scratch["rip (new).cmd"];
        File.WriteAllText(script, $"@\"{ProbePath}\" args %1 %2 %3 %4 %5\r\n");

        Disclock("run", Drive, "--", script[..^4], "Movie (2001).iso", "a=b", "c,d;e", "", "plain").Prints("""["Movie (2001).iso","a=b","c,d;e","","plain"]""");
        Assert.All(["a&b", "%PATH%", "\"q\""], risky => Disclock("run", Drive, "--", script, risky).Is(126, "cmd.exe would interpret"));
    }

    [Fact]
    public void Shell_string_reaches_cmd_with_its_quotes() => Disclock("run", Drive, "-c", $"\"{ProbePath}\" args \"a b\" c").Prints("""["a b","c"]""");

    [Fact]
    public void Image_with_a_path_over_260_characters_is_locked()
    {
        using var scratch = new Scratch();
        string folder = Directory.CreateDirectory(scratch[Path.Join(new string('a', 150), new string('b', 150))]).FullName, image = Path.Join(folder, "disc.iso");
        File.Copy(Scratch.SampleIso, image);

        using Child holder = Hold("--name", "Deep", image);

        Assert.Equal("Deep", Status.HolderOf(image));
    }

    private static Process[] Keepers(Child run) => [.. Process.GetProcessesByName("disclock").Where(process => ProcessInfo.Of(process.Id, out _)?.ParentPid == run.Pid)];

    /// <summary>In the order of their starts, they are the handle store, the keeper and the second keeper.</summary>
    private static void KillHelper(Child run, int index, int count)
    {
        Process[] helpers = [];
        Eventually.True(() => (helpers = [.. HandleStores(), .. Keepers(run)]).Length == count);
        using Process victim = helpers.OrderBy(process => ProcessInfo.Of(process.Id, out _).Created).ElementAt(index);
        victim.Kill();
        victim.WaitForExit();
    }
}
