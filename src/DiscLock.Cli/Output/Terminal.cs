using System.Globalization;
using System.Text;
using DiscLock.Internal;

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

    /// <summary>Writes a path that a script will use, so only a terminal gets it spelled out.</summary>
    public static void PrintPath(string path) => Print((OperatingSystem.IsLinux() ? StandardStreams.IsTerminal(1) : !Console.IsOutputRedirected) ? Printable(path) : path);

    /// <summary>Writes text of our own, which may have several lines.</summary>
    public static void PrintToStderr(string text) => Write(2, text);

    public static void Say(string message) => Write(2, $"disclock: {Printable(message)}");

    public static void Warn(string message) => Say($"warning: {message}");

    public static void WarnOfLoss(string drive) => Warn($"{drive} was unplugged; its lock is lost");

    /// <summary>Spells out every character that could move the cursor, start an escape sequence or reorder the line, and each byte of a name that is not UTF-8.</summary>
    public static string Printable(string text)
    {
        var printable = new StringBuilder(text.Length);
        for (ReadOnlySpan<char> rest = text; !rest.IsEmpty;)
        {
            _ = Rune.DecodeFromUtf16(rest, out Rune rune, out int length);
            int? code = Paths.ByteOf(rest[0]) ?? (IsUnsafe(rune) ? rune.Value : (int?)null);
            printable.Append(code switch { null => rune.ToString(), < 0x100 => $"\\x{code:x2}", _ => $"\\u{code:x4}" });
            rest = rest[length..];
        }

        return printable.ToString();
    }

    /// <summary>How many columns printable text takes: none for an accent, and two for an East Asian character.</summary>
    public static int Width(string text) => text.EnumerateRunes().Sum(rune => rune.Value switch
    {
        _ when Rune.GetUnicodeCategory(rune) is UnicodeCategory.NonSpacingMark or UnicodeCategory.Format => 0,
        (>= 0x1100 and <= 0x115F) or (>= 0x2E80 and <= 0xA4CF) or (>= 0xAC00 and <= 0xD7A3) or (>= 0xF900 and <= 0xFAFF) or (>= 0xFF01 and <= 0xFF60) => 2,
        (>= 0x1F300 and <= 0x1FAFF) or (>= 0x20000 and <= 0x3FFFD) => 2,
        _ => 1,
    });

    // The two joiners are part of ordinary spelling in Persian and in Indic scripts.
    private static bool IsUnsafe(Rune rune) =>
        rune.Value is not (0x200C or 0x200D)
        && Rune.GetUnicodeCategory(rune) is UnicodeCategory.Control or UnicodeCategory.Format or UnicodeCategory.LineSeparator or UnicodeCategory.ParagraphSeparator;

    private static string? Write(int fd, string line)
    {
        if (OperatingSystem.IsLinux())
        {
            return StandardStreams.Write(fd, Paths.Encode(line + "\n"));
        }

        (fd == 1 ? Console.Out : Console.Error).WriteLine(line.ReplaceLineEndings());
        return null;
    }
}
