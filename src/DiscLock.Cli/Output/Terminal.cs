using System.Globalization;
using System.Text;
using DiscLock.Cli.Child.Linux;
using DiscLock.Linux.Native;

namespace DiscLock.Cli.Output;

/// <summary>Standard output and error. On Linux it bypasses <see cref="Console"/>, which changes terminal modes and hides a broken pipe.</summary>
internal static class Terminal
{
    public static bool WantsColour =>
        OperatingSystem.IsLinux()
        && Posix.isatty(1) == 1
        && string.IsNullOrEmpty(Environment.GetEnvironmentVariable("NO_COLOR"))
        && Environment.GetEnvironmentVariable("TERM") != "dumb";

    /// <summary>Plugs the place of a closed stdin, stdout or stderr, so that nothing we open is written to by mistake. The command finds it closed again.</summary>
    public static void ReserveStandardDescriptors()
    {
        for (int fd = 0; fd <= 2 && OperatingSystem.IsLinux(); fd++)
        {
            using var standard = new SafeFileHandle(fd, ownsHandle: false);
            if (Libc.fcntl(standard, Libc.F_GETFD, 0) < 0)
            {
                Libc.openat(Libc.AT_FDCWD, "/", Libc.O_PATH | Libc.O_CLOEXEC);
            }
        }
    }

    /// <summary>Writes a line to stdout at once. The caller has made foreign text <see cref="Printable"/>.</summary>
    public static void Print(string line)
    {
        if (Write(1, line) is not 0 and var errno)
        {
            throw new ExitException(ExitCode.IoError, $"cannot write to stdout: {Errno.Text(errno)}");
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

    private static int Write(int fd, string line)
    {
        if (!OperatingSystem.IsLinux())
        {
            (fd == 1 ? Console.Out : Console.Error).WriteLine(line.ReplaceLineEndings());
            return 0;
        }

        using var stream = new SafeFileHandle(fd, ownsHandle: false);
        for (ReadOnlySpan<byte> rest = Encoding.UTF8.GetBytes(line + "\n"); !rest.IsEmpty;)
        {
            int written = (int)Libc.write(stream, rest, rest.Length);
            if (written >= 0)
            {
                rest = rest[written..];
            }
            else if (Errno.Last is Errno.EAGAIN or Errno.EINTR)
            {
                Files.Poll([new Libc.PollFd(fd, Libc.POLLOUT)], null);
            }
            else
            {
                return Errno.Last;
            }
        }

        return 0;
    }
}
