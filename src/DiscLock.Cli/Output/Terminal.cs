using System.Globalization;
using System.Text;

namespace DiscLock.Cli.Output;

/// <summary>Standard output and error. On Linux it bypasses <see cref="Console"/>, which changes terminal modes and hides a broken pipe.</summary>
internal static class Terminal
{
    public static bool WantsColour =>
        OperatingSystem.IsLinux()
        && StandardStreams.IsTerminal(1)
        && string.IsNullOrEmpty(Environment.GetEnvironmentVariable("NO_COLOR"))
        && Environment.GetEnvironmentVariable("TERM") != "dumb";

    /// <summary>Writes a line to stdout at once. The caller has made foreign text <see cref="Printable"/>.</summary>
    public static void Print(string line)
    {
        if (Write(1, line) is { } failure)
        {
            throw new ExitException(ExitCode.IoError, $"cannot write to stdout: {failure}");
        }
    }

    public static void Say(string message) => Write(2, $"disclock: {Printable(message)}");

    public static void Warn(string message) => Say($"warning: {message}");

    /// <summary>Spells out every character that could move the cursor, start an escape sequence or reorder the line.</summary>
    public static string Printable(string text)
    {
        var printable = new StringBuilder(text.Length);
        foreach (Rune rune in text.EnumerateRunes())
        {
            // The two joiners are part of ordinary spelling in Persian and in Indic scripts.
            bool unsafeToShow = rune.Value is not (0x200C or 0x200D)
                && Rune.GetUnicodeCategory(rune) is UnicodeCategory.Control or UnicodeCategory.Format or UnicodeCategory.LineSeparator or UnicodeCategory.ParagraphSeparator;
            printable.Append(!unsafeToShow ? rune.ToString() : rune.Value < 0x100 ? $"\\x{rune.Value:x2}" : $"\\u{rune.Value:x4}");
        }

        return printable.ToString();
    }

    private static string? Write(int fd, string line)
    {
        if (OperatingSystem.IsLinux())
        {
            return StandardStreams.Write(fd, Encoding.UTF8.GetBytes(line + "\n"));
        }

        (fd == 1 ? Console.Out : Console.Error).WriteLine(line.ReplaceLineEndings());
        return null;
    }
}
