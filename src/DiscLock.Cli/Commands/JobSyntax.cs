using DiscLock.Cli.Commands.Syntax;
using DiscLock.Internal;

namespace DiscLock.Cli.Commands;

/// <summary>Reads what <c>run</c> or <c>each</c> is to start: the words after <c>--</c>, or the string of <c>-c</c>.</summary>
internal static class JobSyntax
{
    /// <param name="parsed">The command line.</param>
    /// <param name="defaultName">The caller name to use unless one is given.</param>
    public static string[] Read(Arguments parsed, out string defaultName)
    {
        if (parsed[Options.Shell] is not { } script)
        {
            if (parsed.Command.Length == 0)
            {
                throw parsed.Verb.Usage(parsed.Drives is [var only] && Mistakes.IsDescriptor(only) ? Mistakes.Descriptor : Mistakes.NoCommand(parsed.Verb));
            }

            defaultName = CallerName.From(Path.GetFileName(parsed.Command[0]));
            return parsed.Command;
        }

        if (parsed.Command.Length > 0)
        {
            throw parsed.Verb.Usage("give the command once: with -c, or after --");
        }

        // In "run DRIVE ./rip -c rip.conf", the -c is the program's, and its value must not reach a shell.
        if (parsed.Drives.Skip(parsed.Verb.DriveIsOptional ? 0 : 1).FirstOrDefault(Paths.IsProgram) is { } program)
        {
            throw parsed.Verb.Usage($"{program} is a program, not a drive: put -- before it");
        }

        defaultName = CallerName.From(Path.GetFileName(script.TrimStart().Split([' ', '\t', '\n', ';'], 2)[0]));
        return OperatingSystem.IsWindows() ? [Variable("ComSpec", "cmd.exe"), "/d", "/s", "/c", script] : [Variable("SHELL", "/bin/sh"), "-c", script];
    }

    private static string Variable(string name, string fallback) => Paths.Variable(name) is { Length: > 0 } value ? value : fallback;
}
