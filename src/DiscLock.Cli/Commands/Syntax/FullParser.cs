using System.CommandLine;
using System.CommandLine.Completions;
using System.CommandLine.Help;
using System.CommandLine.Invocation;
using DiscLock.Cli.Output;

namespace DiscLock.Cli.Commands.Syntax;

/// <summary>The whole grammar, with its errors, <c>--help</c>, <c>--version</c> and completion.</summary>
internal static class FullParser
{
    /// <summary>Null where the line asked for something that has now been printed.</summary>
    /// <param name="verbs">Every verb.</param>
    /// <param name="words">Our part of the line.</param>
    /// <param name="command">The command's part.</param>
    public static Arguments? Parse(Verb[] verbs, string[] words, string[] command)
    {
        ParseResult result = Grammar(verbs).Parse(words, new ParserConfiguration { ResponseFileTokenReplacer = null });
        Verb? verb = Array.Find(verbs, verb => verb.Name == result.CommandResult.Command.Name);
        if (result.Action is HelpAction)
        {
            Terminal.Print(verb is null ? Help.Overview(verbs) : Help.Of(verb));
            return null;
        }

        if (result.Action is not (null or ParseErrorAction))
        {
            result.Invoke(new InvocationConfiguration { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null });
            return null;
        }

        Arguments parsed = Read(verb ?? throw Mistakes.NoVerb(verbs, words), result, words, command);
        string? stray = parsed.Drives.Find(word => word.StartsWith('-'));
        string? error = stray is not null ? $"unknown option {stray}" : result.Errors is [var first, ..] ? first.Message : null;
        return error is null ? parsed : throw Mistakes.Explain(parsed, error);
    }

    private static RootCommand Grammar(Verb[] verbs)
    {
        var root = new RootCommand();
        foreach (Verb verb in verbs)
        {
            var command = new Command(verb.Name) { Drives(verb) };
            Array.ForEach(verb.Options, option => command.Add(Define(option)));
            root.Add(command);
        }

        // These would be offered among the paths, and taken for them.
        foreach (Option option in root.Options)
        {
            option.Aliases.Remove("/?");
            option.Aliases.Remove("/h");
        }

        // As in flock.
        root.Options.OfType<VersionOption>().Single().Aliases.Add("-V");
        return root;
    }

    private static Option Define(OptionSyntax option)
    {
        // A flag takes no value at all, so that it cannot swallow a drive named "true".
        Option defined = option.ValueName is null
            ? new Option<bool>(option.Name, option.Spellings[1..]) { Arity = ArgumentArity.Zero }
            : new Option<string>(option.Name, option.Spellings[1..]);
        defined.Hidden = option.Description is null;
        if (option == Options.Disc)
        {
            defined.CompletionSources.Add(static _ => Enum.GetValues<DiscKind>().Select(kind => new CompletionItem(Json.Word(kind))));
        }

        return defined;
    }

    private static Argument<string[]> Drives(Verb verb)
    {
        var drives = new Argument<string[]>("DRIVE") { Arity = verb.DriveIsOptional ? ArgumentArity.ZeroOrMore : ArgumentArity.OneOrMore };
        drives.CompletionSources.Add(static _ => OpticalDrives.OpenAll().Select(drive => new CompletionItem(drive.Path)));
        return drives;
    }

    private static Arguments Read(Verb verb, ParseResult result, string[] words, string[] command)
    {
        var parsed = new Arguments(verb, command);
        Command defined = result.CommandResult.Command;
        foreach (string drive in result.GetResult(defined.Arguments[0])?.Tokens.Select(token => token.Value) ?? [])
        {
            // The parser makes "-n" and a drive "F" of the unknown "-nF".
            parsed.Drives.Add(words.Contains(drive) ? drive : words.FirstOrDefault(word => word.StartsWith('-') && word.EndsWith(drive, StringComparison.Ordinal), drive));
        }

        foreach ((OptionSyntax syntax, Option option) in verb.Options.Zip(defined.Options))
        {
            if (result.GetResult(option) is { Implicit: false } given)
            {
                parsed[syntax] = given.Tokens is [.., var value] ? value.Value : "";
            }
        }

        return parsed;
    }
}
