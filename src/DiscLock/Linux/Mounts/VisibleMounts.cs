using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;

namespace DiscLock.Linux.Mounts;

/// <summary>The mounts of every mount namespace that has a process in sight, ours first.</summary>
internal sealed class VisibleMounts
{
    private readonly List<(int? Pid, List<Mount> Mounts)> views = [(null, MountTable.Own())];

    public VisibleMounts()
    {
        HashSet<string?> known = [null, ViewOf("/proc/self")];
        foreach (int pid in ProcessInfo.AllPids())
        {
            if (known.Add(ViewOf($"/proc/{pid}")))
            {
                views.Add((pid, MountTable.Parse(Files.ReadText($"/proc/{pid}/mountinfo") ?? "")));
            }
        }
    }

    /// <summary>Each mount point once, since every sandboxed service has a copy of the host's mounts.</summary>
    public List<DriveMount> Of(List<DeviceNumber> volumes)
    {
        List<DriveMount> found = [];
        foreach ((int? pid, List<Mount> mounts) in views)
        {
            foreach (Mount mount in mounts)
            {
                if (mount.IsOf(volumes) && !found.Exists(other => other.Path == mount.Path))
                {
                    found.Add(new DriveMount(mount.Path, pid));
                }
            }
        }

        return found;
    }

    /// <summary>Tells namespaces apart. Another user's namespace link is closed to us, but the id of its first mount is not.</summary>
    private static string? ViewOf(string process)
    {
        if (Files.ReadLink($"{process}/ns/mnt") is { } link)
        {
            return link;
        }

        return Files.ReadText($"{process}/mountinfo", maxBytes: 16);
    }
}
