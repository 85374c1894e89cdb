using System.Buffers;
using System.Text;
using DiscLock.Backend;

namespace DiscLock.Windows.Jobs;

/// <summary>The user's command, as Windows is to start it.</summary>
/// <param name="Program">A full path.</param>
/// <param name="Arguments">The rest of the command line.</param>
internal sealed record Executable(string Program, string Arguments)
{
    // Quotes do not hide the first of these from cmd.exe, and the others come to life when a script takes the quotes off.
    private static readonly SearchValues<char> ReadByCmd = SearchValues.Create("\"%\r\n!^&|<>");

    private static readonly string[] Extensions = [".exe", ".com", ".bat", ".cmd"];

    /// <exception cref="JobException">There is no such program, or it would not get its arguments as they are.</exception>
    public static Executable Find(string[] command)
    {
        string path = Search(command[0]);

        // This is what -c gives. cmd.exe knows no escapes, so the user's line goes to it as it is.
        if (command is [_, "/d", "/s", "/c", var line] && Path.GetFileName(path).Equals("cmd.exe", StringComparison.OrdinalIgnoreCase))
        {
            return new(path, $"/d /s /c \"{line}\"");
        }

        return Path.GetExtension(path).ToUpperInvariant() is ".BAT" or ".CMD" ? ForBatchFile(path, command) : new(path, string.Join(' ', command[1..].Select(Quote)));
    }

    /// <summary>One argument, spelled so that a program's runtime reads it back whole.</summary>
    public static string Quote(string argument)
    {
        if (argument.Length > 0 && !argument.Any(letter => letter == '"' || char.IsWhiteSpace(letter)))
        {
            return argument;
        }

        // Backslashes are special only before a quote, where they count in pairs.
        var quoted = new StringBuilder("\"");
        int backslashes = 0;
        foreach (char letter in argument)
        {
            quoted.Append('\\', letter == '"' ? backslashes + 1 : 0).Append(letter);
            backslashes = letter == '\\' ? backslashes + 1 : 0;
        }

        return quoted.Append('\\', backslashes).Append('"').ToString();
    }

    private static string Search(string name)
    {
        string[] folders = Path.GetFileName(name) == name ? ["", .. (Environment.GetEnvironmentVariable("PATH") ?? "").Split(';', StringSplitOptions.RemoveEmptyEntries)] : [""];
        string[] names = [.. Path.HasExtension(name) ? [name] : Array.Empty<string>(), .. Extensions.Select(extension => name + extension)];
        string? found = folders.SelectMany(folder => names.Select(file => Path.Join(folder.Trim('"'), file))).FirstOrDefault(File.Exists);
        return Path.GetFullPath(found ?? throw new JobException(JobFailure.NotFound, $"cannot run '{name}': no such program"));
    }

    /// <summary>A batch file's arguments are split by cmd.exe, whose rules are not a program's.</summary>
    private static Executable ForBatchFile(string path, string[] command)
    {
        if (Array.Find(command[1..], argument => argument.AsSpan().ContainsAny(ReadByCmd)) is { } risky)
        {
            throw new JobException(JobFailure.CannotRun, $"cannot run '{command[0]}': cmd.exe would interpret the argument '{risky}'; pass it in an environment variable");
        }

        if (path.Count(letter => letter == '%') > 1)
        {
            throw new JobException(JobFailure.CannotRun, $"cannot run '{command[0]}': cmd.exe would interpret the percent signs in its path; move or rename it");
        }

        // With /s, cmd.exe drops the outer quotes and keeps all others.
        string line = string.Join(' ', [$"\"{path}\"", .. command[1..].Select(QuoteForCmd)]);
        return new(Path.Join(Environment.SystemDirectory, "cmd.exe"), $"/d /v:off /s /c \"{line}\"");
    }

    // Commas, semicolons and equals signs split arguments as spaces do.
    private static string QuoteForCmd(string argument) =>
        argument.Length > 0 && argument.All(letter => char.IsAsciiLetterOrDigit(letter) || @"-_.:\/+*?@#$~".Contains(letter)) ? argument : $"\"{argument}\"";
}
