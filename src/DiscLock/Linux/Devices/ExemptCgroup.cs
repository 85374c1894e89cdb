using DiscLock.Linux.Mounts;
using DiscLock.Linux.Native;

namespace DiscLock.Linux.Devices;

/// <summary>
/// A child of this process's cgroup that holds it, and so its descendants, while it enforces any
/// lock. Being a child, it stays within the limits and the service that the process was in.
/// </summary>
internal sealed class ExemptCgroup
{
    private const string Prefix = "disclock-";

    private static readonly Lock Sync = new();
    private static ExemptCgroup? current;

    private readonly string parent, path;
    private int users;

    private ExemptCgroup(string drive)
    {
        string? own = Files.Field(Files.ReadText("/proc/self/cgroup"), "0::");
        Mount? mount = MountTable.Own().FindLast(mount => mount is { Type: "cgroup2", Root: "/" });

        // Only the true root lacks cgroup.type. A filter attached anywhere else would miss most of the system.
        if (own is null || mount is null || Files.Exists($"{mount.Path}/cgroup.type"))
        {
            throw new DriveLockException(DriveLockReason.Unsupported, $"cannot enforce a lock on {drive}: the root of cgroup v2 is not mounted here");
        }

        Root = mount.Path;
        Level = own.Split('/', StringSplitOptions.RemoveEmptyEntries).Length + 1;
        parent = Root + own.TrimEnd('/');
        path = $"{parent}/{Prefix}{Environment.ProcessId}-{Random.Shared.Next():x}";
        Sweep();

        // Another process's sweep can remove our directory before we are in it.
        while (!TryEnter(drive))
        {
        }

        Id = Files.Stat(path)?.Inode ?? throw Failure(drive, $"cannot read {path}");
    }

    public string Root { get; }

    public ulong Id { get; }

    /// <summary>The depth below the root.</summary>
    public int Level { get; }

    public static ExemptCgroup Enter(string drive)
    {
        lock (Sync)
        {
            current ??= new ExemptCgroup(drive);
            current.users++;
            return current;
        }
    }

    /// <summary>The exception for the call that has just failed: a missing permission, or else a missing feature.</summary>
    public static DriveLockException Failure(string drive, string step) => new(
        Errno.Last is Errno.EPERM or Errno.EACCES or Errno.EROFS ? DriveLockReason.Denied : DriveLockReason.Unsupported,
        $"cannot enforce a lock on {drive}: {step}: {Errno.Text(Errno.Last)}",
        Errno.Last);

    /// <summary>Makes another process exempt, with what it starts from now on.</summary>
    public void Admit(string drive, int pid)
    {
        string theirs = Root + Files.Field(Files.ReadText($"/proc/{pid}/cgroup"), "0::")?.TrimEnd('/');
        if (theirs != parent && theirs != path)
        {
            throw new DriveLockException(DriveLockReason.Unsupported, $"cannot enforce a lock on {drive} for pid {pid}: it is in another cgroup");
        }

        if (!Files.WriteText($"{path}/cgroup.procs", $"{pid}"))
        {
            throw Failure(drive, $"cannot move pid {pid} to {path}");
        }
    }

    /// <summary>At the end of the last lock, moves everyone back.</summary>
    public void Leave()
    {
        lock (Sync)
        {
            if (--users > 0)
            {
                return;
            }

            current = null;
            string members = Files.ReadText($"{path}/cgroup.procs") ?? "0";
            foreach (string pid in members.Split('\n', StringSplitOptions.RemoveEmptyEntries))
            {
                Files.WriteText($"{parent}/cgroup.procs", pid);
            }

            Libc.rmdir(path);
        }
    }

    private bool TryEnter(string drive)
    {
        if (Libc.mkdir(path, 0b111_101_101) != 0)
        {
            throw Failure(drive, $"cannot make {path}");
        }

        bool entered = Files.WriteText($"{path}/cgroup.procs", "0");
        if (!entered && Errno.Last is not (Errno.ENOENT or Errno.ENODEV))
        {
            DriveLockException failure = Failure(drive, $"cannot enter {path}");
            Libc.rmdir(path);
            throw failure;
        }

        return entered;
    }

    /// <summary>Removes what killed holders left. The kernel refuses to remove a cgroup that is in use.</summary>
    private void Sweep() => Files.List(parent).FindAll(name => name.StartsWith(Prefix, StringComparison.Ordinal)).ForEach(name => Libc.rmdir($"{parent}/{name}"));
}
