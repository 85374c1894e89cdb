using System.Text.RegularExpressions;

namespace DiscLock.Tests.Library;

/// <summary>Keeps the dependencies between folders as docs/architecture.md draws them.</summary>
public sealed class ArchitectureTests
{
    private static readonly string Source = Scratch.Project("src");

    private static readonly SourceFile[] Files = [.. Directory.GetFiles(Source, "*.cs", SearchOption.AllDirectories).Select(path => new SourceFile(path))];

    private static readonly (SourceFile User, SourceFile Used, string Type)[] Uses =
    [
        .. from used in Files
           from type in used.Types
           from user in Files
           where user.Words.Contains(type) && user.Folder != used.Folder && !user.Types.Contains(type) && user.Sees(used)
           select (user, used, type),
    ];

    [Fact]
    public void Each_folder_uses_only_those_drawn_below_it()
    {
        string[] lines = Regex.Match(File.ReadAllText(Scratch.Project("architecture.md")), "```text\n(.*?)```", RegexOptions.Singleline).Groups[1].Value.Split('\n');
        int LineOf(SourceFile file) => Array.FindIndex(lines, line => line.Split(' ').Contains(file.Part));

        Assert.Empty(Files.Where(file => LineOf(file) < 0).Select(file => file.Part).Distinct());
        Assert.Contains(Uses, use => use is { User.Part: "ClassDriver/", Used.Part: "Protocol/" });
        AssertNone(Uses.Where(use => use.User.Part != use.Used.Part && LineOf(use.User) >= LineOf(use.Used)));
    }

    [Fact]
    public void Folders_within_a_back_end_form_no_cycle()
    {
        // Takes away folders that use nothing or that nothing uses, until only cycles are left.
        var left = Uses.ToList();
        int removed;
        do
        {
            HashSet<string> users = [.. left.Select(use => use.User.Folder)], used = [.. left.Select(use => use.Used.Folder)];
            removed = left.RemoveAll(use => !users.Contains(use.Used.Folder) || !used.Contains(use.User.Folder));
        }
        while (removed > 0);

        AssertNone(left);
    }

    [Fact]
    public void Command_uses_only_the_public_api_and_the_seam()
    {
        string[] exported = [.. typeof(OpticalDrive).Assembly.GetExportedTypes().Select(type => type.Name)];
        string[] seam = ["IJob", "JobRequest", "JobException", "JobFailure", "IChild", "IChannel", "Wording"];

        AssertNone(Uses.Where(use => use.User.IsCommand && !use.Used.IsCommand && use.Used.Part != "Internal/" && !exported.Contains(use.Type) && !seam.Contains(use.Type)));
    }

    private static void AssertNone(IEnumerable<(SourceFile User, SourceFile Used, string Type)> uses) =>
        Assert.False(uses.Any(), string.Join('\n', uses.Select(use => $"{use.User.Name} uses {use.Type} of {use.Used.Folder}")));

    private sealed class SourceFile
    {
        private readonly string text, space;

        public SourceFile(string path)
        {
            Name = Path.GetRelativePath(Source, path).Replace('\\', '/');
            text = Regex.Replace(File.ReadAllText(path), @"//.*|(?<![$""'\\])""[^""{}\n]*""", "");
            space = Regex.Match(text, @"^namespace (.*);", RegexOptions.Multiline).Groups[1].Value;
            Types = [.. Regex.Matches(text, @"^(?:internal|public)[a-z ]* (?:class|interface|enum|struct|record) (\w+)", RegexOptions.Multiline).Select(match => match.Groups[1].Value)];

            // What may be a type: no member of something else, and no property that is being declared.
            Words = [.. Regex.Matches(text, @"(?<!\w|(?<!DiscLock|Linux|Windows|Virtual|Backend)\.)[A-Z]\w+\b(?! => | \{ get)").Select(match => match.Value)];
        }

        public string Name { get; }

        public string[] Types { get; }

        public HashSet<string> Words { get; }

        public string Folder => Name[..Name.LastIndexOf('/')];

        public bool IsCommand => Name.StartsWith("DiscLock.Cli/", StringComparison.Ordinal);

        /// <summary>The name in the diagram: a project, or a folder directly in it.</summary>
        public string Part => Folder.Split('/') is [_, var top, ..] ? $"{(IsCommand ? "Cli/" : "")}{top}/" : Folder;

        public bool Sees(SourceFile other) => (IsCommand || !other.IsCommand)
            && ($"{space}.".StartsWith($"{other.space}.", StringComparison.Ordinal) || Regex.IsMatch(text, $@"\b{Regex.Escape(other.space.Replace("DiscLock.", ""))}(;|\.({string.Join('|', other.Types)})\b)"));
    }
}
