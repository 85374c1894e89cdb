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
        Assert.Empty(commands.Except(File.ReadAllLines(Scratch.Project("run"))));
    }

    [Theory]
    [InlineData("command.md")]
    [InlineData("disclock.1")]
    public void Every_option_is_documented(string page)
    {
        string[] documented = [.. Regex.Matches(File.ReadAllText(Scratch.Project(page)).Replace(@"\-", "-"), @"--?[a-zA-Z][a-z-]*").Select(match => match.Value)];

        Assert.Empty(Verbs.All.SelectMany(verb => verb.Options).SelectMany(option => option.Spellings).Except(documented));
    }

    [Fact]
    public void System_without_a_back_end_is_unsupported()
    {
        var refusal = Assert.Throws<DriveLockException>(() => new Platform().Open("/dev/disk2"));

        Assert.Equal(69, Cli.ExitCode.Of(refusal.Reason));
    }
}
