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
        while (Libc.mkdir(path, 0b111_101_101) != 0 ? throw Failure(drive, $"cannot make {path}") : !Files.WriteText($"{path}/cgroup.procs", "0"))
        {
            if (Errno.Last is not (Errno.ENOENT or Errno.ENODEV))
            {
                DriveLockException failure = Failure(drive, $"cannot enter {path}");
                Libc.rmdir(path);
                throw failure;
            }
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

    /// <param name="withChildren">False leaves a command's descendants exempt, as they still hold the lock.</param>
    public void Leave(bool withChildren)
    {
        lock (Sync)
        {
            if (--users > 0)
            {
                return;
            }

            current = null;
            foreach (string pid in (withChildren ? Files.ReadText($"{path}/cgroup.procs") ?? "0" : "0").Split('\n', StringSplitOptions.RemoveEmptyEntries))
            {
                Files.WriteText($"{parent}/cgroup.procs", pid);
            }

            Libc.rmdir(path);
        }
    }

    /// <summary>Removes what killed holders left. The kernel refuses to remove a cgroup that is in use.</summary>
    private void Sweep() => Files.List(parent).FindAll(name => name.StartsWith(Prefix, StringComparison.Ordinal)).ForEach(name => Libc.rmdir($"{parent}/{name}"));
}
