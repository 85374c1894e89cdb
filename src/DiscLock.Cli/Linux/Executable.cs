using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;

namespace DiscLock.Cli.Linux;

/// <summary>The user's command, found before any wait so that a typing slip is reported at once.</summary>
internal sealed class Executable
{
    private const int SetUid = 0x800, SetGid = 0x400;

    private readonly List<byte[]> arguments;
    private readonly string path;
    private readonly byte[] pathBytes;

    public Executable(string[] command)
    {
        Name = command[0];
        arguments = Spawn.OwnArguments(command);

        // A path that is not UTF-8 cannot be looked up as text, but it can be run.
        bool isRawPath = Name.Contains('/') && !System.Text.Unicode.Utf8.IsValid(arguments[0]);
        path = isRawPath ? Name : SearchPath.Find(Name, out int errno) ?? throw Failure(errno);
        pathBytes = isRawPath ? arguments[0] : FileNames.Encode(path);
    }

    public string Name { get; }

    /// <summary>Why the program cannot run as usual under an ordinary user's hand-over, or null.</summary>
    public string? Obstacle =>
        (Files.Stat(path)?.Mode & (SetUid | SetGid)) > 0 ? $"{path} is setuid or setgid"
        : Libc.getxattr(path, "security.capability", [], 0) > 0 ? $"{path} has file capabilities"
        : Files.Forbids(path, Libc.R_OK) ? $"{path} is not readable, which hides its memory from us"
        : null;

    /// <summary>Returns 0, or an error number for <see cref="Failure"/>.</summary>
    public int Start(out int pid, (string Name, string Value)[] variables)
    {
        int errno = Spawn.Start(out pid, pathBytes, arguments, variables);

        // A script without #! goes to the shell, as under env.
        return errno == Errno.ENOEXEC
            ? Spawn.Start(out pid, Spawn.Bytes(Spawn.Shell)[0], [.. Spawn.Bytes(Spawn.Shell, "--"), pathBytes, .. arguments[1..]], variables)
            : errno;
    }

    public ExitException Failure(int errno) => new(errno == Errno.ENOENT ? ExitCode.NotFound : ExitCode.CannotRun, $"cannot run '{Name}': {Errno.Text(errno)}");
}
