using DiscLock.Backend;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;

namespace DiscLock.Linux.Jobs;

/// <summary>The user's command, found before any wait so that a typing slip is reported at once.</summary>
internal sealed class Executable(string[] command, string path)
{
    public string Path => path;

    /// <exception cref="JobException">There is no such program.</exception>
    public static Executable Find(string[] command) => SearchPath.Find(command[0], out int errno) is { } path ? new(command, path) : throw Failure(command, errno);

    /// <summary>Returns its pid.</summary>
    /// <exception cref="JobException">It could not be started.</exception>
    public int Start((string Name, string Value)[] variables, ulong blocked)
    {
        int errno = Spawn.Command(out int pid, path, command, variables, blocked);
        if (errno == Errno.ENOEXEC)
        {
            // A script without #! goes to the shell, as under env.
            errno = Spawn.Command(out pid, Spawn.Shell, [Spawn.Shell, "--", path, .. command[1..]], variables, blocked);
        }

        return errno == 0 ? pid : throw Failure(command, errno);
    }

    private static JobException Failure(string[] command, int errno) =>
        new(errno == Errno.ENOENT ? JobFailure.NotFound : JobFailure.CannotRun, $"cannot run '{command[0]}': {Errno.Text(errno)}");
}
