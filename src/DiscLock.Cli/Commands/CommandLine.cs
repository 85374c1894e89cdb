using System.CommandLine;
using System.CommandLine.Completions;
using DiscLock.Cli.Locking;
using DiscLock.Internal;

namespace DiscLock.Cli.Commands;

/// <summary>The grammar of <c>disclock</c>.</summary>
internal static class CommandLine
{
    public static int Run(string[] args)
    {
        // The parser never sees the command, so nothing in it can be taken for ours.
        int end = args is ["run", ..] ? Array.IndexOf(args, "--") : -1;
        string[] ours = end < 0 ? args : args[..end];
        string[] command = end < 0 ? [] : args[(end + 1)..];

        // Without options there is nothing to parse, and building the grammar would be a good part of the start-up time.
        return ours.Length > 1 && command.Length > 0 && !Array.Exists(ours, static word => word.StartsWith('-'))
            ? RunCommand.Execute(new LockRequest(ours[1..], RunCommand.DefaultName(command), new LockOptions { Waiting = LockRequest.SayWaiting }), command)
            : Parse(ours, command);
    }

    private static int Parse(string[] args, string[] command)
    {
        ParseResult parsed = Grammar(command).Parse(args, new ParserConfiguration { ResponseFileTokenReplacer = null });
        if (parsed.Action is System.CommandLine.Invocation.ParseErrorAction)
        {
            throw parsed.CommandResult.Command is not RootCommand ? Usage(parsed.CommandResult.Command.Name, parsed.Errors[0].Message)
                : Usage("", $"{(args.Length == 0 ? "nothing to do" : $"unknown command '{args[0]}'")}: start with run, hold, status or watch");
        }

        return parsed.Invoke(new InvocationConfiguration { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null });
    }

    public static Command Grammar(string[] command)
    {
        var root = new RootCommand("Exclusive access to optical drives, under a name that everyone can see.")
        {
            RunCommand.Define(command),
            HoldCommand.Define(),
            StatusCommand.Define(),
            WatchCommand.Define(),
        };

        // These would be offered among the paths, and taken for them.
        foreach (Option option in root.Options)
        {
            option.Aliases.Remove("/?");
            option.Aliases.Remove("/h");
        }

        return root;
    }

    public static ExitException Usage(string verb, string problem) =>
        new(ExitCode.Usage, $"{problem.TrimEnd('.')}; see disclock {verb}{(verb.Length > 0 ? " " : "")}--help");

    public static Argument<string[]> Drives(bool required)
    {
        var drives = new Argument<string[]>("DRIVE")
        {
            Description = "A device (/dev/sr0, sr0, 1,0,0, D:), a disc's mount point, or an image file" + (required ? "" : "; by default, every optical drive"),
            HelpName = "DRIVE",
            Arity = required ? ArgumentArity.OneOrMore : ArgumentArity.ZeroOrMore,
        };
        drives.CompletionSources.Add(static _ => OpticalDrives.OpenAll().Select(drive => new CompletionItem(drive.Path)));
        drives.Validators.Add(static result =>
        {
            if (result.Tokens.FirstOrDefault(token => token.Value.StartsWith('-')) is { } stray)
            {
                result.AddError($"unknown option {stray.Value}");
            }
        });
        return drives;
    }

    /// <summary>The named drives, or all of them. They stay open until the process ends.</summary>
    public static List<OpticalDrive> Open(string[]? spellings) =>
        Locks.Distinct(spellings is { Length: > 0 } ? Array.ConvertAll(spellings, OpticalDrive.Open) : OpticalDrives.OpenAll());
}
