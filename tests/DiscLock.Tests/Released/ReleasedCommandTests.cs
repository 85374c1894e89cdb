using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Released;

/// <summary>What scripts rely on: the released command is asked, and the new one must agree.</summary>
public sealed class ReleasedCommandTests
{
    [Theory]
    [InlineData("run")]
    [InlineData("hold")]
    [InlineData("status")]
    [InlineData("watch")]
    public void Every_released_option_remains(string verb)
    {
        string[] Options(string command) => [.. Regex.Matches(Run(command, verb, "--help").Is(0).Out, @"(?<=[ ,])--?[a-zA-Z][a-z-]*").Select(match => match.Value)];
        string[] released = Options(Release.Command);

        Assert.Contains("--help", released);
        Assert.Empty(released.Except(Options("disclock")));
    }

    [Theory]
    [InlineData(0, "$d run -n --no-wait --nonblock --name Job --idle --any --verbose $free -- true")]
    [InlineData(0, "$d run -v --advisory --ignore-mount --timeout 0.5 $mounted -- true")]
    [InlineData(0, "$d run $free -- sh -c 'test \"$DISCLOCK_DRIVE $DISCLOCK_DRIVES\" = \"$0 $0\"' $free")]
    [InlineData(0, "$d run --any $held $free -- sh -c 'test $DISCLOCK_DRIVE = $0' $free")]
    [InlineData(0, "$d run --unmount $mounted -- true")]
    [InlineData(7, "$d run $free -- sh -c 'exit 7'")]
    [InlineData(143, "$d run $free -- sh -c 'kill $$'")]
    [InlineData(130, "$d run $free -- env --default-signal=INT sh -c 'kill -INT $$'")]
    [InlineData(64, "$d run $free")]
    [InlineData(64, "$d run --no-such-option $free -- true")]
    [InlineData(64, "$d run --name 'a/b' $free -- true")]
    [InlineData(66, "$d run $free.absent -- true")]
    [InlineData(66, "$d status $free.absent")]
    [InlineData(69, "$d run --enforce $free -- true")]
    [InlineData(74, "$d status $free >/dev/full")]
    [InlineData(75, "$d run -n $held -- true")]
    [InlineData(75, "$d run -w 0.1 $free $held -- true")]
    [InlineData(75, "$d hold -n $held")]
    [InlineData(9, "$d run -n -E 9 $held -- true")]
    [InlineData(9, "$d run -n --conflict-exit-code 9 $held -- true")]
    [InlineData(76, "$d run $mounted -- true")]
    [InlineData(77, "chmod 0 $free; setpriv --bounding-set -dac_override,-dac_read_search $d run $free -- true")]
    [InlineData(126, "$d run $free -- $held")]
    [InlineData(127, "$d run $free -- no-such-program")]
    [InlineData(0, "$d status --quiet $free")]
    [InlineData(75, "$d status -q $held")]
    [InlineData(76, "$d status -q $mounted")]
    [InlineData(0, "$d status $held")]
    public void Exit_code_remains(int code, string script)
    {
        string released = Release.Command;
        using var loop = LoopRig.Create();
        string free = loop.Scratch.Image("free.iso"), held = loop.Scratch.Image("held.iso");
        using Child holder = Hold(held);

        Assert.All([released, "disclock"], command =>
        {
            loop.Dismount();
            loop.Mount();
            Sh($"d=$1 free=$2 held=$3 mounted=$4; {script}; exit", command, free, held, loop.Path).Is(code);
        });
    }

    [Fact]
    public void Every_field_of_status_remains_with_its_value()
    {
        string released = Release.Command;
        using var loop = LoopRig.Create();
        loop.Mount();
        using Child holder = Hold("--ignore-mount", loop.Path);
        using Child reader = new Child("probe", "open", loop.Path, "ro", "pause").Expect("ok");

        JsonNode expected = Status.In(Run(released, "status", "--json", loop.Path));
        JsonNode actual = Status.Of(loop.Path);

        Assert.Contains($"{reader.Pid}", expected["openers"].Strings("pid"));
        Assert.Contains(loop.MountPoint, expected["mounts"].Strings());

        // Other processes of this machine come and go, and with them these.
        Assert.All(["unseen", "foreignMounts"], field => Assert.IsType<JsonArray>(actual[field]));
        expected.AsObject().Remove("unseen");
        expected.AsObject().Remove("foreignMounts");
        Assert.Empty(Values(expected).Except(Values(actual)));
    }

    [Fact]
    public void Every_field_of_watch_remains_with_its_value()
    {
        string released = Release.Command;
        using var image = new ImageRig();
        using Child old = new Child(released, "watch", "--json", image.Path).ExpectError("watching");
        using Child current = new Child("disclock", "watch", "--json", image.Path).ExpectError("watching");
        using Child holder = Hold(image.Path);

        JsonNode expected = JsonNode.Parse(old.ReadLine()), actual = JsonNode.Parse(current.ReadLine());

        Assert.Matches(@"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$", (string)actual["time"]);
        Assert.True(expected.AsObject().Remove("time"));
        Assert.Empty(Values(expected).Except(Values(actual)));
    }

    /// <summary>Each value in the document with its place, in which a list's items are not numbered.</summary>
    private static IEnumerable<string> Values(JsonNode node, string place = "") => node switch
    {
        JsonObject fields => fields.SelectMany(field => Values(field.Value, $"{place}.{field.Key}")),
        JsonArray items => items.SelectMany(item => Values(item, $"{place}[]")).Append($"{place} is a list"),
        _ => [$"{place} = {node?.ToJsonString() ?? "null"}"],
    };
}
