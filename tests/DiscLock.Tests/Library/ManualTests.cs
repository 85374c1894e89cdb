using System.Text;
using System.Text.RegularExpressions;
using DiscLock.Backend;
using DiscLock.Cli.Commands;

namespace DiscLock.Tests.Library;

/// <summary>Keeps the manual in step with the product.</summary>
public sealed class ManualTests
{
    [Fact]
    public void Every_example_is_marked_for_a_test() =>
        Assert.DoesNotContain(Recipes.All, block => block is { Name: "", Language: not ("text" or "csharp") });

    [Fact]
    public void Every_command_for_a_checkout_is_run_by_ci()
    {
        string[] commands = [.. Recipes.All.Where(block => block.Name == "ci").SelectMany(block => block.Text.Split('\n'))];

        Assert.NotEmpty(commands);
        Assert.Empty(commands.Except(File.ReadAllLines(Scratch.Project("run")).Select(line => line.Trim())));
    }

    [Fact]
    public void First_example_prints_what_the_readme_shows()
    {
        Need.Linux();
        using var scratch = new Scratch();
        string image = scratch.Image("sample.iso");
        string[] lines = Assert.Single(Recipes.All, block => block.Name == "ci" && block.Text.Contains("--no-wait")).Text.Replace("samples/sample.iso", image).Split('\n');

        // The example's two sleeps become handshakes.
        using Child first = Child.StartSh(lines[2].Replace("sleep 5 &", "sh -c 'echo held; read line'")).Expect("held");
        using Child others = Child.StartSh($"exec 2>&1; {lines[4]}; {lines[5]}");
        string[] printed = [others.ReadLine(), others.ReadLine(), others.ReadLine(), first.Send("").Finish().Is(0).Out + others.ReadLine()];

        Assert.Equal(Recipes.Block("first output").Split('\n').Select(Steady), printed.Select(Steady));
        static string Steady(string line) => Regex.Replace(line, @"\S*/sample.iso|pid \d+|user [^,]+|for \d+ s", "_");
    }

    [Fact]
    public void Troubleshooting_quotes_messages_that_exist()
    {
        string[] quotes =
        [
            .. File.ReadLines(Scratch.Project("troubleshooting.md"))
                .Where(line => line.StartsWith("| `", StringComparison.Ordinal))
                .SelectMany(row => Regex.Matches(row.Split(" | ")[0], "`(.*?)`").Select(match => match.Groups[1].Value)),
        ];

        // An assembly keeps the fixed parts of its messages in UTF-16.
        byte[] code = [.. new[] { typeof(OpticalDrive), typeof(Verbs) }.SelectMany(type => File.ReadAllBytes(type.Assembly.Location))];
        bool Exists(string quote) => Regex.Split(quote, @"\b(?:DRIVE|HOLDER|NAME|PROGRAM|FOLDER|COMMAND|LETTER|N)\b|\.\.\.")
            .All(part => code.AsSpan().IndexOf(Encoding.Unicode.GetBytes(part.Trim())) >= 0);

        Assert.InRange(quotes.Length, 50, 500);
        Assert.False(Exists("DRIVE is locked by nobody"));
        Assert.All(quotes, quote => Assert.True(Exists(quote), "the product has no such message"));
    }

    [Theory]
    [InlineData("command.md")]
    [InlineData("disclock.1")]
    public void Every_option_is_documented(string page)
    {
        string[] documented = [.. Regex.Matches(File.ReadAllText(Scratch.Project(page)).Replace(@"\-", "-"), @"--?[a-zA-Z][a-z-]*").Select(match => match.Value)];

        Assert.Empty(Verbs.All.SelectMany(verb => verb.Options).Where(option => option.Description is not null).SelectMany(option => option.Spellings).Except(documented));
    }

    [Fact]
    public void System_without_a_back_end_is_unsupported()
    {
        var refusal = Assert.Throws<DriveLockException>(() => new Platform().Open("/dev/disk2"));

        Assert.Equal(69, Cli.ExitCode.Of(refusal.Reason));
    }
}
