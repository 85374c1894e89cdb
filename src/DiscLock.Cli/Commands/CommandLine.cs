using DiscLock.Cli.Commands.Syntax;
using DiscLock.Cli.Output;
using DiscLock.Internal;

namespace DiscLock.Cli.Commands;

/// <summary>From the words of a command line to the verb that they name.</summary>
internal static class CommandLine
{
    public static int Run(string[] args)
    {
        if (args is [])
        {
            Terminal.PrintToStderr(Help.Overview(Verbs.All));
            return ExitCode.Usage;
        }

        // No parser sees the command, so nothing in it can be taken for ours.
        Verb? verb = Verbs.Find(args[0]);
        int end = verb is { TakesCommand: true } ? Array.IndexOf(args, "--") : -1;
        string[] ours = end < 0 ? args : args[..end];
        string[] command = end < 0 ? [] : args[(end + 1)..];

        Arguments? parsed = verb is null ? null : QuickParser.TryParse(verb, ours, command);
        parsed ??= FullParser.Parse(Verbs.All, ours is ["help", .. var topic] ? [.. topic, "--help"] : ours, command);
        return parsed is null ? 0 : parsed.Verb.Execute(parsed);
    }

    /// <summary>The named drives, or all of them. They stay open until the process ends.</summary>
    public static List<OpticalDrive> Open(string[] spellings) => Locks.Distinct(spellings.Length > 0 ? Array.ConvertAll(spellings, OpenOne) : OpticalDrives.OpenAll());

    private static OpticalDrive OpenOne(string spelling)
    {
        try
        {
            return OpticalDrive.Open(spelling);
        }
        catch (DriveLockException failure) when (failure.Reason == DriveLockReason.Absent && Mistakes.IsDescriptor(spelling))
        {
            throw new ExitException(ExitCode.NoSuchDrive, $"{spelling} is not a drive, and {Mistakes.Descriptor}");
        }
    }
}
