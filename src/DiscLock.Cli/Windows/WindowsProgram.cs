using System.Buffers;
using System.Diagnostics;

namespace DiscLock.Cli.Windows;

/// <summary>Finds the user's command before any wait, so that a typing slip is reported at once.</summary>
internal static class WindowsProgram
{
    // Quotes do not hide the first of these from cmd.exe, and the others come to life when a script takes the quotes off.
    private static readonly SearchValues<char> ReadByCmd = SearchValues.Create("\"%\r\n!^&|<>");

    private static readonly string[] Extensions = [".exe", ".com", ".bat", ".cmd"];

    public static ProcessStartInfo Prepare(string[] command)
    {
        string path = Find(command[0]);

        // This is what -c gives. cmd.exe knows no escapes, so the user's line goes to it as it is.
        if (command is [_, "/d", "/s", "/c", var line] && Path.GetFileName(path).Equals("cmd.exe", StringComparison.OrdinalIgnoreCase))
        {
            return new(path, $"/d /s /c \"{line}\"");
        }

        return Path.GetExtension(path).ToUpperInvariant() is ".BAT" or ".CMD" ? ForBatchFile(path, command) : new(path, command[1..]);
    }

    private static string Find(string name)
    {
        string[] folders = Path.GetFileName(name) == name ? ["", .. (Environment.GetEnvironmentVariable("PATH") ?? "").Split(';', StringSplitOptions.RemoveEmptyEntries)] : [""];
        string[] names = [.. Path.HasExtension(name) ? [name] : Array.Empty<string>(), .. Extensions.Select(extension => name + extension)];
        string? found = folders.SelectMany(folder => names.Select(file => Path.Join(folder.Trim('"'), file))).FirstOrDefault(File.Exists);
        return Path.GetFullPath(found ?? throw new ExitException(ExitCode.NotFound, $"cannot run '{name}': no such program"));
    }

    /// <summary>A batch file's arguments are split by cmd.exe, whose rules are not a program's.</summary>
    private static ProcessStartInfo ForBatchFile(string path, string[] command)
    {
        if (Array.Find(command[1..], argument => argument.AsSpan().ContainsAny(ReadByCmd)) is { } risky)
        {
            throw new ExitException(ExitCode.CannotRun, $"cannot run '{command[0]}': cmd.exe would interpret the argument '{risky}'; pass it in an environment variable");
        }

        if (path.Count(letter => letter == '%') > 1)
        {
            throw new ExitException(ExitCode.CannotRun, $"cannot run '{command[0]}': cmd.exe would interpret the percent signs in its path; move or rename it");
        }

        // With /s, cmd.exe drops the outer quotes and keeps all others.
        string line = string.Join(' ', [$"\"{path}\"", .. command[1..].Select(Quote)]);
        return new(Path.Join(Environment.SystemDirectory, "cmd.exe"), $"/d /v:off /s /c \"{line}\"");
    }

    // Commas, semicolons and equals signs split arguments as spaces do.
    private static string Quote(string argument) =>
        argument.Length > 0 && argument.All(letter => char.IsAsciiLetterOrDigit(letter) || @"-_.:\/+*?@#$~".Contains(letter)) ? argument : $"\"{argument}\"";
}
