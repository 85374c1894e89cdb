namespace DiscLock.Cli.Commands.Syntax;

/// <summary>Explains the lines that people type out of habit from flock(1).</summary>
internal static class Mistakes
{
    public const string Descriptor = "flock's descriptor numbers have no meaning here: use disclock lock DRIVE, and disclock unlock DRIVE";

    private static readonly (char Letter, string Name, string Explanation)[] FlockOnly =
    [
        ('s', "--shared", "a drive has one holder at a time, so there are no shared locks; leave it out"),
        ('F', "--no-fork", "disclock must stay beside the command to let it into the drive; leave it out"),
        ('u', "--unlock", "a lock ends with its command; to end it sooner, use disclock unlock DRIVE"),
    ];

    public static string NoCommand(Verb verb) => $"no command: put it after --, as in disclock {verb.Name} /dev/sr0 -- eject";

    public static bool IsDescriptor(string word) => word.Length > 0 && !word.AsSpan().ContainsAnyExceptInRange('0', '9');

    public static ExitException NoVerb(Verb[] verbs, string[] words)
    {
        string first = words[0];
        string advice = IsDescriptor(words[^1]) && words[..^1].All(word => word.StartsWith('-') || IsDescriptor(word)) ? Descriptor
            : first.StartsWith('-') || first.Contains('/') ? "in place of flock, write disclock run [options] DRIVE -- COMMAND"
            : $"start with {string.Join(", ", verbs[..^1].Select(verb => verb.Name))} or {verbs[^1].Name}";
        return new ExitException(ExitCode.Usage, $"unknown command '{first}': {advice}; see disclock --help");
    }

    /// <param name="parsed">What the parser made of the line. Unknown options are among its drives.</param>
    /// <param name="error">The parser's own complaint.</param>
    public static ExitException Explain(Arguments parsed, string error)
    {
        Verb verb = parsed.Verb;
        int at = parsed.Drives.FindIndex(word => word.StartsWith('-'));

        // After a drive and one more word, an unknown option is most likely the command's own.
        if (at > 1 && verb.TakesCommand && parsed.Command.Length == 0)
        {
            return verb.Usage(NoCommand(verb));
        }

        if (at >= 0 && OfAnotherVerb(verb, parsed.Drives[at]) is { } misplaced)
        {
            return verb.Usage(misplaced);
        }

        if (parsed.Drives.Count == 0 && !verb.DriveIsOptional && !verb.Options.Any(option => option.ValueName is not null && parsed[option] == ""))
        {
            return verb.Usage("DRIVE argument missing: name one, such as /dev/sr0; disclock status lists them");
        }

        string stray = at < 0 ? "" : parsed.Drives[at];
        bool isBundle = stray.Length > 1 && stray[1..].All(letter => verb.Find($"-{letter}") is not null || FlockOnly.Any(option => option.Letter == letter));
        foreach ((char letter, string name, string explanation) in FlockOnly)
        {
            if (stray == name || (isBundle && stray.Contains(letter)))
            {
                return verb.Usage($"flock's -{letter} ({name}) does not apply: {explanation}");
            }
        }

        return verb.Usage(error);
    }

    /// <summary>Explains an option of <c>run</c> that is given to <c>each</c>, or the other way round.</summary>
    private static string? OfAnotherVerb(Verb verb, string word)
    {
        string spelling = word.StartsWith("--", StringComparison.Ordinal) ? word.Split('=')[0] : word[..Math.Min(word.Length, 2)];
        bool Is(OptionSyntax option) => option.Spellings.Contains(spelling);

        if (!verb.Options.Contains(Options.Eject))
        {
            return Is(Options.Eject) && verb.Options.Contains(Options.Disc) ? "--eject is an option of disclock each; here, have the command run eject" : null;
        }

        string? why = Is(Options.Any) ? "it serves all its drives side by side"
            : Is(Options.NoWait) || Is(Options.Timeout) || Is(Options.ConflictCode) ? "it waits for as long as a drive is busy"
            : Is(Options.Pid) ? "each disc's job owns its lock"
            : null;
        return why is null ? null : $"{spelling} makes no sense with each: {why}; leave it out";
    }
}
