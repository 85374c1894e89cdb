using System.Globalization;
using DiscLock.Backend;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Text;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Jobs;

/// <summary>What a guard or a keeper is told by the process that starts it. The native command's <c>split.c</c> writes the same text.</summary>
/// <param name="Name">The name of its process.</param>
/// <param name="Front">The <c>disclock</c> that the user started.</param>
/// <param name="Keeper">For a guard, its keeper. 0 if it is yet to start that.</param>
/// <param name="Blocked">The signals that the user's process had blocked.</param>
/// <param name="Sockets">In the order of the properties below. One that comes later may be missing.</param>
internal sealed record Role(string Name, int Front, int Keeper, ulong Blocked, SafeFileHandle[] Sockets)
{
    /// <summary>Leads to the front.</summary>
    public SafeFileHandle Channel => Sockets[0];

    /// <summary>Joins a keeper and its guard.</summary>
    public SafeFileHandle Line => Sockets[1];

    /// <summary>Holds the <see cref="DescriptorStore"/>.</summary>
    public SafeFileHandle Store => Sockets[2];

    /// <summary>The keeper's way into that.</summary>
    public SafeFileHandle StoreSender => Sockets[3];

    /// <summary>This process's role, whose name it takes. Null if it has none.</summary>
    public static Role? Assume()
    {
        if (Environment.GetEnvironmentVariable(Spawn.RoleVariable)?.Split(' ') is not { } words)
        {
            return null;
        }

        ulong[] numbers = Array.ConvertAll(words[1..], static word => ulong.TryParse(word, NumberStyles.None, CultureInfo.InvariantCulture, out ulong number) ? number : 0);
        SafeFileHandle[] sockets = Array.ConvertAll(numbers[Math.Min(3, numbers.Length)..], static fd => new SafeFileHandle((nint)fd, ownsHandle: true));
        bool isWellFormed = (words[0], sockets.Length) is (Wording.KeeperName, 1 or 4) or (Wording.GuardName, 1 or 3);
        if (!isWellFormed || !Array.TrueForAll(sockets, static socket => socket.Number() > 2 && fcntl(socket, F_SETFD, FD_CLOEXEC) == 0))
        {
            Array.ForEach(sockets, static socket => socket.SetHandleAsInvalid());
            throw new JobException(JobFailure.Usage, $"{Spawn.RoleVariable} is for disclock's own use; unset it");
        }

        Files.WriteText("/proc/self/comm", words[0]);

        // An ignored SIGCHLD would discard the command's status. As reaper we stay the ancestor of the job's orphans.
        signal(SIGCHLD, DefaultAction);
        prctl(PR_SET_CHILD_SUBREAPER, 1);
        return new(words[0], (int)numbers[0], (int)numbers[1], numbers[2], sockets);
    }

    /// <summary>Starts this program again, in this role. Returns its pid.</summary>
    /// <param name="arguments">Our own.</param>
    /// <param name="blocked">The signals that all of its threads are to block.</param>
    public int Start(string[] arguments, ulong blocked)
    {
        string program = Environment.ProcessPath!;
        string[] assembly = Path.GetFileName(program) == "dotnet" ? [Environment.GetCommandLineArgs()[0]] : [];
        SafeFileHandle[] copies = Array.ConvertAll(Sockets, static socket => Descriptors.Copy(socket, 3, inheritable: true));
        string text = $"{Name} {Front} {Keeper} {Blocked} {string.Join(' ', Array.ConvertAll(copies, Files.Number))}";
        int errno = Spawn.Command(out int pid, program, [Name, .. assembly, .. arguments], [(Spawn.RoleVariable, text)], blocked);
        Array.ForEach(copies, static copy => copy.Dispose());
        return errno == 0 ? pid : throw new DriveLockException(DriveLockReason.IoError, $"cannot start a process to keep the lock: {Errno.Text(errno)}", errno);
    }
}
