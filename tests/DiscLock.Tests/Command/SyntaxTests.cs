using CsCheck;
using DiscLock.Cli.Commands;
using DiscLock.Cli.Commands.Syntax;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Command;

/// <summary>What people type, flock(1)'s spellings above all.</summary>
public sealed class SyntaxTests : IDisposable
{
    private static readonly string[] OddWords =
    [
        "sr0", "/dev/sr1", "dev=1,0,0", "D:", "true", "5", "0.5m", "a b", "\"q\"", "@file", "[suggest]", "/?", "run", "status", "run:x", "hold=1", "", " ", "-", "-1",
        "-xn", "-nx", "-w5", "-xw5m", "-nE9", "-w=5", "-w:5", "-wn", "-w5=", "-w1:2", "-nw", "-nn", "-n5", "-sn", "-vc", "-cls", "-qq",
        "--name=x", "--name=", "--name=a=b", "--name:x", "--name=-n", "--name=run", "--any=true", "--wait=5", "--bogus", "--NAME",
    ];

    private readonly Scratch scratch = new();
    private readonly string image;

    public SyntaxTests() => image = scratch.Image();

    public static TheoryData<string> VerbNames => [.. Verbs.All.Select(verb => verb.Name)];

    public void Dispose() => scratch.Dispose();

    [Theory]
    [MemberData(nameof(VerbNames))]
    public void Quick_parser_agrees_with_the_full_one(string name)
    {
        Verb verb = Verbs.Find(name);
        int quick = 0;
        Gen<string> word = Gen.Frequency(
            (3, Gen.OneOfConst([.. verb.Options.SelectMany(option => option.Spellings), "sr0"])), (2, Gen.OneOfConst("sr0", "5", "x")), (3, Gen.OneOfConst(OddWords)));

        word.Array[0, 6].Check(4000, rest =>
        {
            string[] words = [name, .. rest];
            if (QuickParser.TryParse(verb, words, []) is { } parsed)
            {
                quick++;
                Assert.Equal(Describe(FullParser.Parse(Verbs.All, words, [])), Describe(parsed));
            }
        });

        Assert.InRange(quick, 400, 3600);
    }

    [Theory]
    [InlineData("-n --name Job sr0")]
    [InlineData("sr0 -xw5 --name=Job -E 9 --any sr1 --with-disc -o")]
    [InlineData("--wait 5m sr0 -c eject")]
    public void Usual_lines_skip_the_full_parser(string line) => Assert.NotNull(QuickParser.TryParse(Verbs.Run, ["run", .. line.Split(' ')], []));

    [Theory]
    [InlineData("-w 30", 30)]
    [InlineData("-w0.5s", 0.5)]
    [InlineData("--wait 5m", 300)]
    [InlineData("--timeout=1.5h", 5400)]
    [InlineData("-xw 2d", 172800)]
    [InlineData("-w 1e308d", uint.MaxValue)]
    [InlineData("-w 5 --nb", 0)]
    public void Timeout_takes_the_units_of_timeout(string options, double seconds) =>
        Assert.Equal(seconds, LockSyntax.Read(FullParser.Parse(Verbs.All, ["run", .. options.Split(' '), "sr0"], []), "Name").Options.Timeout.Value.TotalSeconds);

    [Theory]
    [InlineData("-xn")]
    [InlineData("-e --nb")]
    [InlineData("--exclusive --nonblocking")]
    [InlineData("--wait 0")]
    [InlineData("-xow0.001m")]
    public void Flocks_options_work(string options)
    {
        string[] line = ["run", .. options.Split(' '), image, "--", Resolve("probe"), "exit", "3"];

        Disclock(line).Is(3);
        using Child holder = Hold(image);
        Disclock(line).Is(75);
    }

    [Fact]
    public void Shell_string_runs_under_the_name_of_its_first_word()
    {
        Need.Linux();

        Outcome outcome = Sh("""SHELL= disclock run "$1" -c 'disclock status --json "$DISCLOCK_DRIVE" | cat'""", image);

        Assert.Equal("disclock", (string)Status.In(outcome)["owner"]["name"]);
        Sh("""SHELL=/bin/echo disclock run -v "$1" --command ' /bin/rip it'""", image).Prints("-c  /bin/rip it").Is(0, "as \"rip\"");
    }

    [Fact]
    public void Programs_own_c_option_does_not_reach_a_shell() =>
        Assert.Empty(Disclock("run", image, Resolve("probe"), "-c", "echo ran").Is(64, "is a program", "put -- before it").Out);

    [Theory]
    [InlineData(64, "no shared locks", "run -s IMAGE -- true")]
    [InlineData(64, "no shared locks", "run -sn IMAGE -- true")]
    [InlineData(64, "no shared locks", "hold --shared IMAGE")]
    [InlineData(64, "stay beside the command", "run -nF IMAGE -- true")]
    [InlineData(64, "disclock unlock DRIVE", "run -u IMAGE")]
    [InlineData(64, "unknown option -sz", "run -sz IMAGE -- true")]
    [InlineData(64, "disclock lock DRIVE", "run -n 9")]
    [InlineData(64, "disclock lock DRIVE", "-w 5 9")]
    [InlineData(66, "disclock lock DRIVE", "hold 200")]
    [InlineData(64, "disclock run [options] DRIVE -- COMMAND", "-n IMAGE true")]
    [InlineData(64, "put it after --", "run IMAGE eject -T")]
    [InlineData(64, "put it after --", "run IMAGE ls -s")]
    [InlineData(64, "name one, such as /dev/sr0", "unlock")]
    [InlineData(66, "name is empty", "status \uFEFF\r")]
    [InlineData(64, "give the command once", "run IMAGE -c true -- true")]
    [InlineData(64, "such as 5m", "run -w 5min IMAGE -- true")]
    [InlineData(64, "such as 5m", "run -w m IMAGE -- true")]
    [InlineData(64, "'--name'", "run IMAGE --name -- true")]
    [InlineData(64, "try \"Movie _2001_\"", "hold --name Movie~(2001) IMAGE")]
    public void Habit_that_cannot_work_is_explained(int code, string explanation, string line) =>
        Assert.Empty(Disclock([.. line.Split(' ').Select(word => word == "IMAGE" ? image : word.Replace('~', ' '))]).Is(code, explanation).Out);

    [Fact]
    public void Command_alone_prints_its_help()
    {
        Outcome alone = Disclock().Is(64, "disclock run [options] DRIVE... -- COMMAND [ARG...]");

        Assert.Equal(alone.Err, Disclock("--help").Is(0).Out);
        Assert.Equal(alone.Err, Disclock("help").Is(0).Out);
        Assert.Matches(@"^\d+\.\d+", Disclock("-V").Is(0).Out);
    }

    [Theory]
    [MemberData(nameof(VerbNames))]
    public void Help_ends_with_two_examples_that_parse(string name)
    {
        string[] lines = Disclock(name, "--help").Is(0).Out.Split('\n');

        Assert.Equal(name == "run", lines.Contains("  disclock run [options] DRIVE... -- COMMAND [ARG...]"));
        Assert.Equal("Examples:", lines[^3]);
        Assert.All(lines, line => Assert.InRange(line.Length, 0, 79));
        Assert.All(lines[^2..], example =>
        {
            string[] words = [.. example.Split(' ').SkipWhile(word => word != name).TakeWhile(word => word != "--")];
            Assert.NotNull(QuickParser.TryParse(Verbs.Find(name), words, []));
        });
    }

    private static string Describe(Arguments parsed) =>
        $"{parsed.Verb.Name} [{string.Join("][", parsed.Drives)}] {string.Join(' ', parsed.Verb.Options.Where(parsed.Has).Select(option => $"{option.Name}=[{parsed[option]}]"))}";
}
