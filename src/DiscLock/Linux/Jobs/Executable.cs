using System.Runtime.InteropServices;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;

namespace DiscLock.Linux.Jobs;

/// <summary>The user's command, found before any wait so that a typing slip is reported at once.</summary>
internal sealed unsafe class Executable
{
    private readonly string[] command;
    private readonly int capacity;

    private Executable(string[] command, string path)
    {
        this.command = command;
        Path = path;
        capacity = FileNames.Encode(path).Length + Spawn.Shell.Length + 1;

        // Never freed: the filter knows this address for as long as the job lives.
        PathBuffer = (byte*)NativeMemory.Alloc((nuint)capacity);
    }

    public string Path { get; }

    /// <summary>Where the path lies when we start the program.</summary>
    public byte* PathBuffer { get; }

    /// <summary>Null, with ENOENT or EACCES, if there is no such program.</summary>
    public static Executable? Find(string[] command, out int errno)
    {
        string? path = SearchPath.Find(command[0], out errno);
        return path is null ? null : new(command, path);
    }

    /// <summary>Returns 0, or an error number.</summary>
    public int Start(out int pid, (string Name, string Value)[] variables)
    {
        int errno = Start(out pid, Path, command, variables);
        if (errno != Errno.ENOEXEC)
        {
            return errno;
        }

        // A script without #! goes to the shell, as under env.
        return Start(out pid, Spawn.Shell, [Spawn.Shell, "--", Path, .. command[1..]], variables);
    }

    private int Start(out int pid, string program, string[] arguments, (string Name, string Value)[] variables)
    {
        FileNames.Encode(program + "\0").CopyTo(new Span<byte>(PathBuffer, capacity));
        return Spawn.Command(out pid, PathBuffer, arguments, variables);
    }
}
