using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;

namespace DiscLock.Internal;

/// <summary>File names as the command gets and shows them. On Linux they are bytes: see <see cref="FileNames"/>.</summary>
internal static class Paths
{
    public static string[] Arguments(string[] decoded) => OperatingSystem.IsLinux() ? FileNames.Arguments(decoded) : decoded;

    public static string? Variable(string name) => OperatingSystem.IsLinux() ? FileNames.Variable(name) : Environment.GetEnvironmentVariable(name);

    public static byte[] Encode(string text) => FileNames.Encode(text);

    /// <summary>The byte that a lone surrogate stands for, or null.</summary>
    public static byte? ByteOf(char lone) => FileNames.ByteOf(lone);

    /// <summary>Whether a word that should name a drive or an image names a program.</summary>
    public static bool IsProgram(string word)
    {
        if (!OperatingSystem.IsLinux())
        {
            return Path.GetExtension(word).ToUpperInvariant() is ".EXE" or ".COM" or ".BAT" or ".CMD";
        }

        if (!word.Contains('/') && Files.Exists(word))
        {
            word = $"./{word}";
        }

        // On a FAT or NTFS disk, images are executable too.
        return SearchPath.Find(word) is { } path && Files.ReadBytes(path, 4) is [(byte)'#', (byte)'!', ..] or [0x7F, (byte)'E', (byte)'L', (byte)'F'];
    }
}
