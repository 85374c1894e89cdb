using System.Text.RegularExpressions;

namespace DiscLock.Tests.Support;

/// <summary>The manual's code blocks, so that tests run the very text that readers copy.</summary>
public static partial class Recipes
{
    /// <summary>Each block with the name in the comment before it, if any.</summary>
    public static IEnumerable<(string Name, string Language, string Text)> All =>
        Directory.GetFiles(Scratch.Project(""), "*.md").SelectMany(page => Fence().Matches(File.ReadAllText(page)))
            .Select(match => (match.Groups["name"].Value, match.Groups["language"].Value, match.Groups["text"].Value.TrimEnd()));

    public static string Block(string name) => Assert.Single(All, block => block.Name == name).Text;

    [GeneratedRegex(@"(<!-- test: (?<name>[^\n]+) -->\n)?```(?<language>\w+)\n(?<text>.*?)```", RegexOptions.Singleline)]
    private static partial Regex Fence();
}
