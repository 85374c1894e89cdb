using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;

namespace DiscLock.Linux.Jobs;

/// <summary>The user's command, found before any wait so that a typing slip is reported at once.</summary>
internal sealed class Executable(string[] command, string path)
{
    public string Path => path;

    /// <summary>Null, with ENOENT or EACCES, if there is no such program.</summary>
    public static Executable? Find(string[] command, out int errno)
    {
        string? path = SearchPath.Find(command[0], out errno);
        return path is null ? null : new(command, path);
    }

    /// <summary>Returns 0, or an error number.</summary>
    public int Start(out int pid, (string Name, string Value)[] variables)
    {
        int errno = Spawn.Command(out pid, path, command, variables);
        if (errno != Errno.ENOEXEC)
        {
            return errno;
        }

        // A script without #! goes to the shell, as under env.
        return Spawn.Command(out pid, Spawn.Shell, [Spawn.Shell, "--", path, .. command[1..]], variables);
    }
}
