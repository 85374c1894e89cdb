using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Command;

/// <summary><c>lock</c>, <c>unlock</c> and <c>--close</c>, on images, the same on every system. The probe stands for a script.</summary>
public sealed class LockUnlockTests : IDisposable
{
    private static readonly string ProbePath = Resolve("probe"), Command = Resolve("disclock");

    private readonly Scratch scratch = new();
    private readonly string image;

    public LockUnlockTests() => image = scratch.Image();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Caller_owns_the_lock_until_it_unlocks()
    {
        using var script = new Child("probe", [.. Call("lock", "--name", "Script", image), "pause", .. Call("unlock", image), .. Call("unlock", image), "pause"]).Expect("exit 0");
        Assert.Equal(("Script", script.Pid), (Status.HolderOf(image), (int)Status.Of(image)["owner"]["pid"]));
        Disclock("unlock", image).Is(77, "\"Script\"");
        Disclock("lock", "-n", image).Is(75, "\"Script\"");

        script.Send("go").Expect("go", "exit 0", "exit 1").ExpectError("is not locked");

        Assert.Null(Status.HolderOf(image));
    }

    [Fact]
    public void Lock_ends_with_its_killed_owner_and_keeps_no_pipe_open()
    {
        using var owner = new Child("probe", "pid", "pause");

        // This returns only once everything that shares the command's output has closed it.
        Assert.Equal(new Outcome(0, "", ""), Disclock("lock", "--pid", owner.ReadLine(), image));

        using var waiter = new Child("disclock", "run", image, "--", ProbePath).ExpectError("waiting");
        owner.Kill();
        waiter.Finish().Is(0);
        Disclock("lock", "--pid", $"{owner.Pid}", image).Is(64, "no process");
    }

    [Fact]
    public void Owners_descendants_join_and_a_second_lock_nests()
    {
        string[] steps =
        [
            .. Call("lock", image), .. Call("run", "-n", image, "--", ProbePath, "lock", image, "Inner"),
            .. Call("lock", "-n", image), .. Call("unlock", image), .. Call("status", "--quiet", image), .. Call("unlock", image), .. Call("status", "--quiet", image),
        ];

        Probe(steps).Prints("exit 0", "locked", "exit 0", "exit 0", "exit 0", "exit 75", "exit 0", "exit 0");
    }

    [Fact]
    public void Lock_of_a_killed_owner_lasts_while_a_run_inside_it_does()
    {
        using var script = new Child("probe", [.. Call("lock", "--name", "Script", image), .. Call("run", image, "--", ProbePath, "env", "NOTHING", "pause")]).Expect("exit 0", "unset");

        script.Kill();

        Disclock("run", "-w", "0.5", image, "--", ProbePath).Is(75, "\"Script\"");
        script.Finish();
        Disclock("run", "-w", "60", image, "--", ProbePath).Is(0);
    }

    [Fact]
    public void Job_gives_up_one_drive_and_goes_on()
    {
        string kept = scratch.Image("kept.iso");
        using var run = new Child("disclock", ["run", image, kept, "--", ProbePath, "env", "NOTHING", "pause", .. Call("unlock", image), "pause", "exit", "5"]).Expect("unset");
        using var waiter = new Child("disclock", "run", image, "--", ProbePath).ExpectError("waiting");
        Disclock("unlock", image).Is(77);

        run.Send("go").Expect("go", "exit 0");

        waiter.Finish().Is(0);
        Assert.Equal("locked", Status.StateOf(kept));
        Assert.Empty(run.Finish().Is(5).Err);
    }

    [Fact]
    public void Script_that_locks_and_unlocks_leaves_the_run_around_it_alone() =>
        Disclock(["run", image, "--", ProbePath, .. Call("lock", image), .. Call("unlock", image), .. Call("status", "--quiet", image)]).Prints("exit 0", "exit 0", "exit 75");

    [Fact]
    public void Lock_of_any_drive_says_which()
    {
        string second = scratch.Image("second.iso");
        using Child holder = Hold(image);

        Probe([.. Call("lock", "--any", image, second), .. Call("unlock", second)]).Prints(second, "exit 0", "exit 0");
    }

    private static string[] Call(params string[] arguments) => ["call", Command, .. arguments, ";"];
}
