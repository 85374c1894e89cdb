using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Command;

/// <summary>Waiting processes, on images, the same on every system.</summary>
public sealed class QueueTests : IDisposable
{
    private static readonly string ProbePath = Resolve("probe");

    private readonly Scratch scratch = new();
    private readonly List<Child> children = [];
    private readonly string a, b;

    public QueueTests() => (a, b) = (scratch.Image("a.iso"), scratch.Image("b.iso"));

    public void Dispose()
    {
        children.ForEach(child => child.Dispose());
        scratch.Dispose();
    }

    [Fact]
    public void Waiters_of_every_kind_are_listed_and_served_in_order_and_a_killed_one_leaves()
    {
        using Child holder = Hold(a, b);
        Child one = Wait("One", a), killed = Wait("Killed", a), both = Wait("Both", b, a), any = Wait("Any", "--any", a, b), last = Wait("Last", a);
        Assert.Equal(["One", "Killed", "Both", "Any", "Last"], Status.Of(a)["waiters"].Strings("name"));
        Assert.Equal([$"{both.Pid}", $"{any.Pid}"], Status.Of(b)["waiters"].Strings("pid"));

        killed.Kill();
        Eventually.True(() => Status.Of(a)["waiters"].AsArray().Count == 4);
        holder.Kill();

        // The second drive is free from here on, and is kept for the job that wants both.
        one.Expect(a);
        Assert.Null(Status.HolderOf(b));
        Disclock("run", "-w", "0.3", b, "--", ProbePath).Is(75, "an earlier waiter, \"Both\"");
        Disclock("run", "-n", b, "--", ProbePath).Is(0);
        one.Finish().Is(0);
        both.Expect(b).Finish().Is(0);
        any.ReadLine();
        any.Finish().Is(0);
        last.Expect(a).Finish().Is(0);
    }

    [Fact]
    public void Job_that_wants_a_second_drive_does_not_deadlock_with_a_waiter_for_both()
    {
        using var job = new Child("disclock", "run", b, "--", ProbePath, "env", "NOTHING", "pause", "spawn", Resolve("disclock"), "run", a, "--", ProbePath).Expect("unset");
        Child both = Wait("Both", a, b), behind = Wait("Behind", a);

        job.Send("go").Finish().Prints("go", "exit 0");

        both.Expect(a).Finish().Is(0);
        behind.Expect(a).Finish().Is(0);
    }

    [Theory]
    [InlineData("run")]
    [InlineData("hold")]
    [InlineData("lock")]
    public void Quiet_says_nothing_of_a_busy_drive_and_still_reports_errors(string verb)
    {
        using Child holder = Hold(a);
        string[] command = verb == "run" ? ["--", ProbePath] : [];

        Assert.Equal(new Outcome(0, "", ""), Disclock([verb, "-qn", "-E", "0", a, .. command]));
        Assert.Equal(new Outcome(75, "", ""), Disclock([verb, "--quiet", "-w", "0.1", a, .. command]));
        Disclock([verb, "-q", scratch["absent.iso"], .. command]).Is(66, "absent.iso");
    }

    private Child Wait(string name, params string[] drives)
    {
        children.Add(new Child("disclock", ["run", "--name", name, .. drives, "--", ProbePath, "env", "DISCLOCK_DRIVE", "pause"]));
        return children[^1].ExpectError("waiting");
    }
}
