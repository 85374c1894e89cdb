using DiscLock.Core;
using DiscLock.Linux.Devices;
using DiscLock.Linux.Mounts;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Publishing;

namespace DiscLock.Linux;

/// <summary>Tells a drive's whole story from procfs, sysfs and udev's notes, without opening the device.</summary>
internal static class LinuxStatus
{
    public static DriveStatus Describe(PublishedHandle drive, Survey survey)
    {
        OpenFiles files = survey.Once(ScanFor);
        IReadOnlyList<(NodeId Id, string Path)> nodes = drive.Nodes;
        List<DriveOpener> openers = Openers(files, nodes);
        LockOwner? owner = Owner(drive, openers);
        if (drive is not DeviceHandle { Device: var device })
        {
            return new DriveStatus(drive.Path, owner) { Openers = openers, Unseen = files.Unseen };
        }

        var udev = new UdevDatabase(device);
        List<string> links = survey.Once(static _ => new DeviceLinks()).To(nodes);
        return new DriveStatus(drive.Path, owner)
        {
            Model = device.Model,
            Id = DeviceLinks.IdIn(links) ?? udev.Serial ?? device.Attribute("device/wwid"),
            Label = udev.Label ?? DeviceLinks.LabelIn(links),
            Nodes = [.. nodes.Select(node => node.Path).Where(Files.Exists)],
            Links = links,
            Mounts = survey.Once(static _ => new VisibleMounts()).Of(device.Volumes),
            Openers = openers,
            Unseen = files.Unseen,
        };
    }

    private static OpenFiles ScanFor(IReadOnlyList<DriveHandle> drives)
    {
        HashSet<NodeId> wanted = [.. drives.OfType<PublishedHandle>().SelectMany(drive => drive.Nodes.Select(node => node.Id))];
        return new OpenFiles((in file) => wanted.Contains(file.Id));
    }

    private static List<DriveOpener> Openers(OpenFiles files, IReadOnlyList<(NodeId Id, string Path)> nodes)
    {
        List<DriveOpener> openers = [];
        foreach ((NodeId id, string path) in nodes)
        {
            foreach (OpenFile file in files.Found.FindAll(file => file.Id == id))
            {
                Add(new DriveOpener(file.Pid, file.Command, path, file.HasFlock));
            }

            foreach (FlockEntry entry in Files.Stat(path) is { } node ? files.Flocks.FindAll(entry => entry.IsOn(node) && entry.Pid != Environment.ProcessId) : [])
            {
                if (ProcessInfo.Read(entry.Pid) is { IsZombie: false } process)
                {
                    Add(new DriveOpener(entry.Pid, process.Command, path, HasFlock: true));
                }
            }
        }

        return openers;

        void Add(DriveOpener opener)
        {
            int known = openers.FindIndex(other => other.Pid == opener.Pid && other.Node == opener.Node);
            if (known < 0)
            {
                openers.Add(opener);
            }
            else if (opener.HasFlock)
            {
                openers[known] = opener;
            }
        }
    }

    private static LockOwner? Owner(PublishedHandle drive, List<DriveOpener> openers)
    {
        Publication? holder = drive.FindHolder();
        if (holder is null or { IsUnseen: true })
        {
            return OwnerInContainer(drive, openers) ?? holder?.ToOwner();
        }

        // When the process that locked has ended, name one that inherited the lock.
        LockOwner owner = holder.ToOwner();
        return owner.Pid is null ? owner with { Pid = openers.Find(opener => !Wording.IsOurs(opener) && Ancestry.HasSocket(opener.Pid, holder.Inode))?.Pid } : owner;
    }

    /// <summary>A record in another network namespace counts when a process has both its socket and the drive open.</summary>
    private static LockOwner? OwnerInContainer(PublishedHandle drive, List<DriveOpener> openers)
    {
        string? ours = Files.ReadLink("/proc/self/ns/net");
        foreach (int pid in openers.Select(opener => opener.Pid).Distinct().Where(pid => Files.ReadLink($"/proc/{pid}/ns/net") is { } theirs && theirs != ours))
        {
            foreach (Listener listener in Listeners.ParseProcNet(Files.ReadText($"/proc/{pid}/net/unix") ?? "", drive.Board.Prefix))
            {
                if (LockRecord.Parse(listener.Name.AsSpan(drive.Board.Prefix.Length)) is { } record
                    && Ancestry.HasSocket(pid, listener.Inode)
                    && Credentials.Read(pid) is { } credentials)
                {
                    return new LockOwner(record.Name, pid, Users.NameOf(credentials.Uid), record.Time);
                }
            }
        }

        return null;
    }
}
