using System.Text;

namespace DiscLock.Cli.Commands.Syntax;

/// <summary>The text of <c>--help</c>. The parser's own cannot show a command after <c>--</c>, or examples.</summary>
internal static class Help
{
    private const int Width = 79, VerbColumn = 10, OptionColumn = 28;

    public static string Overview(Verb[] verbs) => string.Join('\n', [
        "Exclusive access to optical drives, under a name that everyone can see.",
        "",
        "Usage:",
        .. verbs.Select(Usage),
        "  disclock --version",
        "",
        "Commands:",
        .. verbs.Select(verb => Row(verb.Name, verb.Description, VerbColumn)),
        "",
        "For options and examples, see disclock run --help, and likewise for the others."]);

    public static string Of(Verb verb) => string.Join('\n', [
        $"{verb.Description}.",
        "",
        "Usage:",
        Usage(verb),
        "",
        Row("DRIVE", $"A device (/dev/sr0, sr0, 1,0,0, D:), a disc's mount point, or an image file{(verb.DriveIsOptional ? "; by default, every optical drive" : "")}", OptionColumn),
        "",
        "Options:",
        .. verb.Options.Where(option => option.Description is not null).Select(option => Row(Spellings(option), option.Description!, OptionColumn)),
        Row("-h, --help", "Show this help", OptionColumn),
        "",
        "Examples:",
        .. verb.Examples.Select(example => $"  {example}")]);

    private static string Usage(Verb verb) =>
        $"  disclock {verb.Name}{(verb.Options.Length > 0 ? " [options]" : "")} {(verb.DriveIsOptional ? "[DRIVE...]" : "DRIVE...")}{(verb.TakesCommand ? " -- COMMAND [ARG...]" : "")}";

    private static string Spellings(OptionSyntax option) =>
        $"{string.Join(", ", option.Spellings.OrderBy(spelling => spelling.StartsWith("--", StringComparison.Ordinal)))} {option.ValueName}".TrimEnd();

    /// <summary>A term, and its meaning wrapped in a column beside or below it.</summary>
    private static string Row(string term, string meaning, int column)
    {
        var text = new StringBuilder($"  {term}".PadRight(column - 1));
        int used = term.Length + 4 > column ? Width : text.Length;
        foreach (string word in meaning.Split(' '))
        {
            if (used + 1 + word.Length > Width)
            {
                text.Append('\n').Append(' ', column - 1);
                used = column - 1;
            }

            text.Append(' ').Append(word);
            used += 1 + word.Length;
        }

        return text.ToString();
    }
}
