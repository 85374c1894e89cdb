using System.Buffers;

namespace DiscLock.Cli.Windows;

/// <summary>Finds the user's command before any wait, so that a typing slip is reported at once.</summary>
internal static class WindowsProgram
{
    private static readonly SearchValues<char> ReadByCmd = SearchValues.Create("\"%!^&|<>()\r\n");

    private static readonly string[] Extensions = [".exe", ".com", ".bat", ".cmd"];

    public static string Find(string[] command)
    {
        string name = command[0];
        string[] folders = Path.GetFileName(name) == name ? ["", .. (Environment.GetEnvironmentVariable("PATH") ?? "").Split(';', StringSplitOptions.RemoveEmptyEntries)] : [""];
        string[] names = [.. Path.HasExtension(name) ? [name] : Array.Empty<string>(), .. Extensions.Select(extension => name + extension)];
        string path = Path.GetFullPath(
            folders.SelectMany(folder => names.Select(file => Path.Join(folder.Trim('"'), file))).FirstOrDefault(File.Exists)
            ?? throw new ExitException(ExitCode.NotFound, $"cannot run '{name}': no such program"));

        // Windows gives a batch file's arguments to cmd.exe, and no quoting keeps all of them plain text.
        bool isBatch = Path.GetExtension(path).ToUpperInvariant() is ".BAT" or ".CMD";
        return isBatch && Array.Find(command[1..], argument => argument.AsSpan().ContainsAny(ReadByCmd)) is { } risky
            ? throw new ExitException(ExitCode.CannotRun, $"cannot run '{name}': cmd.exe would interpret the argument '{risky}'; pass it in an environment variable")
            : path;
    }
}
