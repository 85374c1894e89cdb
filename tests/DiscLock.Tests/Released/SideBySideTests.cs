using System.Text.Json.Nodes;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Released;

/// <summary>The released and the new command on one drive, with each in each role.</summary>
public abstract class SideBySideTests : IDisposable
{
    private readonly Lazy<Rig> rig;

    protected SideBySideTests(Func<Rig> createRig) => rig = new(createRig);

    private string Drive => rig.Value.Path;

    public void Dispose()
    {
        if (rig.IsValueCreated)
        {
            rig.Value.Dispose();
        }

        GC.SuppressFinalize(this);
    }

    [Theory]
    [InlineData("released", "--idle")]
    [InlineData("released", "--advisory")]
    [InlineData("new", "--idle")]
    [InlineData("new", "--advisory")]
    public void Holder_excludes_the_other_version_which_names_it(string version, string mode)
    {
        string other = Release.CommandBeside(version);
        using var holder = new Child(Release.CommandOf(version), "hold", mode, "--name", "My Burner", Drive);
        Assert.StartsWith("holding ", holder.ReadLine());

        Run(other, "run", "-n", Drive, "--", "true").Is(75, "\"My Burner\"", $"pid {holder.Pid}");
        Run(other, "run", "-n", "--advisory", Drive, "--", "true").Is(75, "\"My Burner\"");
        JsonNode owner = Status.In(Run(other, "status", "--json", Drive))["owner"];

        Assert.Equal(("My Burner", holder.Pid, Environment.UserName), ((string)owner["name"], (int)owner["pid"], (string)owner["user"]));
        Assert.Equal(Status.In(Run(Release.CommandOf(version), "status", "--json", Drive))["owner"]["since"].ToString(), owner["since"].ToString());
    }

    [Theory]
    [InlineData("released")]
    [InlineData("new")]
    public void Killed_holder_wakes_a_waiter_of_the_other_version(string version)
    {
        using var holder = new Child(Release.CommandOf(version), "hold", Drive);
        Assert.StartsWith("holding ", holder.ReadLine());
        using Child waiter = new Child(Release.CommandBeside(version), "run", Drive, "--", "echo", "ran").ExpectError("waiting");

        holder.Kill();

        waiter.Finish().Prints("ran");
    }

    [Theory]
    [InlineData("released")]
    [InlineData("new")]
    public void Job_keeps_the_other_version_out_after_its_wrapper_is_killed(string version)
    {
        string other = Release.CommandBeside(version);
        using Child run = new Child(Release.CommandOf(version), "run", "--name", "Job", Drive, "--", "sh", "-c", "echo started; read -r _").Expect("started");

        Assert.Equal(run.Pid, (int)Status.In(Run(other, "status", "--json", Drive))["owner"]["pid"]);
        run.Kill();

        Run(other, "run", "-n", Drive, "--", "true").Is(75, "\"Job\"");
        run.Send("");
        Run(other, "run", Drive, "--", "echo", "ran").Prints("ran");
    }

    [Theory]
    [InlineData("released")]
    [InlineData("new")]
    public void Nested_run_of_the_other_version_joins_and_gets_the_drive(string version)
    {
        string other = Release.CommandBeside(version);

        Run(Release.CommandOf(version), "run", Drive, "--", other, "run", "-n", Drive, "--", "probe", "open", Drive, "ro,excl").Prints("ok");
    }

    [Theory]
    [InlineData("released")]
    [InlineData("new")]
    public void Those_who_join_one_run_exclude_each_other_across_versions(string version)
    {
        string same = Release.CommandOf(version), other = Release.CommandBeside(version);
        const string Script = "{ \"$1\" hold --name Inner \"$3\" & echo $!; } | { read -r a; read -r b; \"$2\" run -n \"$3\" -- true; code=$?; kill ${a##holding*} ${b##holding*}; exit $code; }";

        Run(same, "run", Drive, "--", "sh", "-c", Script, "sh", same, other, Drive).Is(75, "\"Inner\"");
        Run(same, "run", Drive, "--", "sh", "-c", Script, "sh", other, same, Drive).Is(75, "\"Inner\"");
    }

    [Fact]
    [Trait("version", "0.1")]
    public void Released_waiter_ignores_the_queue_and_never_shares_the_drive()
    {
        using var scratch = new Scratch();
        string[] commands = ["disclock", Release.Command, "disclock", Release.Command, "disclock"];
        using Child holder = Hold(Drive);
        Child[] waiters = [.. commands.Select((command, place) => new Child(
            command, "run", "--name", $"Job {place}", Drive, "--", "sh", "-c", $"echo in {place} >>\"$0\"; sleep 0.1; echo out {place} >>\"$0\"", scratch["journal"]).ExpectError("waiting"))];
        Assert.Equal(["Job 0", "Job 2", "Job 4"], Status.Of(Drive)["waiters"].Strings("name"));
        Assert.Equal("disclock hold", (string)Status.In(Run(Release.Command, "status", "--json", Drive))["owner"]["name"]);

        holder.Kill();

        Assert.All(waiters, waiter => waiter.Finish().Is(0));
        Array.ForEach(waiters, waiter => waiter.Dispose());
        string[] journal = File.ReadAllLines(scratch["journal"]);
        Assert.All(journal.Chunk(2), turn => Assert.Equal(turn[0].Replace("in", "out"), turn[1]));
        Assert.Equal(["in 0", "in 2", "in 4"], journal.Where(line => line is "in 0" or "in 2" or "in 4"));
    }

    [Fact]
    [Trait("version", "0.2")]
    public void Waiters_of_both_versions_form_one_queue()
    {
        using var scratch = new Scratch();
        string[] commands = ["disclock", Release.Command, "disclock", Release.Command, Release.Command, "disclock"];
        using Child holder = Hold(Drive);
        Child[] waiters = [.. commands.Select((command, place) => new Child(
            command, "run", "--name", $"Job {place}", Drive, "--", "sh", "-c", $"echo Job {place} >>\"$0\"", scratch["journal"]).ExpectError("waiting"))];
        string[] names = [.. commands.Select((_, place) => $"Job {place}")];

        foreach (string command in commands[..2])
        {
            JsonNode queue = Status.In(Run(command, "status", "--json", Drive))["waiters"];
            Assert.Equal(names, queue.Strings("name"));
            Assert.Equal(waiters.Select(waiter => $"{waiter.Pid}"), queue.Strings("pid"));
        }

        holder.Kill();

        Assert.All(waiters, waiter => waiter.Finish().Is(0));
        Array.ForEach(waiters, waiter => waiter.Dispose());
        Assert.Equal(names, File.ReadAllLines(scratch["journal"]));
    }

    [Theory]
    [InlineData("released", "\"$2\" run \"$1\" -- sh -c '\"$1\" unlock \"$0\" && \"$1\" status -q \"$0\"' \"$1\" \"$3\"")]
    [InlineData("new", "\"$2\" run \"$1\" -- sh -c '\"$1\" unlock \"$0\" && \"$1\" status -q \"$0\"' \"$1\" \"$3\"")]
    [InlineData("released", "\"$2\" lock \"$1\" && \"$3\" unlock \"$1\" && \"$3\" status -q \"$1\"")]
    [InlineData("new", "\"$2\" lock \"$1\" && \"$3\" unlock \"$1\" && \"$3\" status -q \"$1\"")]
    [Trait("version", "0.2")]
    public void Unlock_ends_the_other_versions_lock(string version, string script) =>
        Sh(script, Drive, Release.CommandOf(version), Release.CommandBeside(version)).Is(0);

    [Fact]
    [Trait("version", "0.1")]
    public void Released_version_takes_a_free_drive_past_a_queue()
    {
        using var busy = new ImageRig();
        string released = Release.Command;
        using Child holder = Hold(busy.Path);
        using Child waiter = new Child("disclock", "run", Drive, busy.Path, "--", "echo", "ran").ExpectError("waiting");

        Run(released, "run", "-w", "30", Drive, "--", "true").Is(0);

        holder.Kill();
        waiter.Finish().Prints("ran");
    }

    [Theory]
    [InlineData("disclock run \"$1\" -- sh -c 'echo held; read -r _; disclock unlock \"$0\"; read -r _' \"$1\"")]
    [InlineData("disclock lock \"$1\"; echo held; read -r _; disclock unlock \"$1\"; read -r _")]
    public void Unlock_wakes_a_released_waiter_while_the_script_goes_on(string script)
    {
        string released = Release.Command;
        using Child owner = StartSh(script, Drive).Expect("held");
        using Child waiter = new Child(released, "run", Drive, "--", "probe", "open", Drive, "ro,excl").ExpectError("waiting");

        owner.Send("");

        waiter.Finish().Prints("ok");
        owner.Send("").Finish().Is(0);
    }

    [Fact]
    public void Released_version_names_a_scripts_lock_and_joins_it_from_inside()
    {
        string released = Release.Command;
        using Child owner = StartSh("disclock lock --name Script \"$1\"; \"$2\" run -n \"$1\" -- echo joined 2>/dev/null; read -r _", Drive, released).Expect("joined");

        Run(released, "run", "-n", Drive, "--", "true").Is(75, "\"Script\"");
        Assert.Equal(owner.Pid, (int)Status.In(Run(released, "status", "--json", Drive))["owner"]["pid"]);

        owner.Kill();
        Run(released, "run", "-w", "30", Drive, "--", "true").Is(0);
    }

    [Theory]
    [InlineData("released")]
    [InlineData("new")]
    public void Watch_reports_the_other_versions_lock(string version)
    {
        using Child watch = new Child(Release.CommandOf(version), "watch", "--json", Drive).ExpectError("watching");

        Run(Release.CommandBeside(version), "run", "--name", "Watched", Drive, "--", "true").Is(0);

        JsonNode locked = JsonNode.Parse(watch.ReadLine());
        Assert.Equal(("locked", "Watched"), ((string)locked["event"], (string)locked["owner"]["name"]));
        Assert.Equal("unlocked", (string)JsonNode.Parse(watch.ReadLine())["event"]);
    }
}

public sealed class SideBySideOnAnImage() : SideBySideTests(() => new ImageRig());

public sealed class SideBySideOnALoopDevice() : SideBySideTests(LoopRig.Create);
