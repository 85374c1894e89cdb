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
