namespace DiscLock.Cli.Commands.Syntax;

/// <summary>
/// Reads a plainly well-formed line, since building the <see cref="FullParser"/> would be a good part of
/// the start-up time. Whatever is unusual or wrong is left to that one, and a test checks that they agree.
/// </summary>
internal static class QuickParser
{
    /// <param name="verb">What <c>words[0]</c> names.</param>
    /// <param name="words">Our part of the line.</param>
    /// <param name="command">The command's part.</param>
    public static Arguments? TryParse(Verb verb, string[] words, string[] command)
    {
        var parsed = new Arguments(verb, command);
        for (int i = 1; i < words.Length; i++)
        {
            string word = words[i];
            if (IsPlain(word))
            {
                parsed.Drives.Add(word);
                continue;
            }

            OptionSyntax? option = word.StartsWith("--", StringComparison.Ordinal) ? Long(verb, word, out string? value) : Bundle(parsed, word, out value);
            if (option is { ValueName: not null } && value is null && i + 1 < words.Length)
            {
                value = words[++i];
            }

            bool wellFormed = option is not null && (option.ValueName is null ? value is null : IsPlain(value) && !parsed.Has(option));
            if (!wellFormed)
            {
                return null;
            }

            parsed[option!] = value ?? "";
        }

        return parsed.Drives.Count > 0 || verb.DriveIsOptional ? parsed : null;
    }

    private static bool IsPlain(string? word) => word is [not '-', ..];

    /// <summary>Reads <c>--option</c> or <c>--option=value</c>.</summary>
    private static OptionSyntax? Long(Verb verb, string word, out string? value)
    {
        int equals = word.IndexOf('=');
        value = equals < 0 ? null : word[(equals + 1)..];
        return verb.Find(equals < 0 ? word : word[..equals]);
    }

    /// <summary>Reads <c>-n</c>, <c>-xn</c> or <c>-xw5</c>. Notes each option but the last, which it returns.</summary>
    private static OptionSyntax? Bundle(Arguments parsed, string word, out string? value)
    {
        value = null;
        for (int i = 1; i < word.Length; i++)
        {
            OptionSyntax? option = parsed.Verb.Find(string.Concat("-", word.AsSpan(i, 1)));
            if (option is null || i == word.Length - 1)
            {
                return option;
            }

            if (option.ValueName is not null)
            {
                value = word[(i + 1)..];
                return char.IsAsciiDigit(value[0]) ? option : null;
            }

            parsed[option] = "";
        }

        return null;
    }
}
