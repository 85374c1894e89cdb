using DiscLock.Linux.Native;

namespace DiscLock.Linux.Processes;

/// <summary>Finds a program as <c>execvp</c> does.</summary>
internal static class SearchPath
{
    public static string? Find(string program) => Find(program, out _);

    /// <summary>The program's path, or null with ENOENT or EACCES in <paramref name="errno"/>.</summary>
    public static string? Find(string program, out int errno)
    {
        errno = Errno.ENOENT;
        string[] directories = program.Contains('/') ? [""] : (FileNames.Variable("PATH") ?? "/bin:/usr/bin").Split(':');
        foreach (string directory in program.Length == 0 ? [] : directories)
        {
            string path = directory.Length > 0 ? $"{directory}/{program}" : program.Contains('/') ? program : $"./{program}";
            Statx? file = Files.Stat(path);
            if (file is { Type: Statx.Regular } && !Files.Forbids(path, Libc.X_OK))
            {
                return path;
            }

            if (file is not null || (Errno.Last == Errno.EACCES && program.Contains('/')))
            {
                errno = Errno.EACCES;
            }
        }

        return null;
    }
}
