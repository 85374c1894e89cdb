using DiscLock.Backend;
using DiscLock.Format;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Queue;
using DiscLock.Linux.Records;
using DiscLock.Text;

namespace DiscLock.Linux.Drives;

/// <summary>Who holds a drive and who has it open, from procfs alone.</summary>
internal sealed class DriveUsers
{
    private readonly ILinuxDrive drive;

    public DriveUsers(ILinuxDrive drive)
        : this(drive, Scan([drive]))
    {
    }

    public DriveUsers(ILinuxDrive drive, OpenFiles files)
    {
        this.drive = drive;
        Nodes = drive.Nodes;
        Unseen = files.Unseen;
        Openers = FindOpeners(files, Nodes);
        Owner = FindOwner(drive, Openers);
    }

    public IReadOnlyList<(NodeId Id, string Path)> Nodes { get; }

    public List<DriveOpener> Openers { get; }

    public LockOwner? Owner { get; }

    public List<LockOwner> Waiters => Backend.Waiters.InOrder(new SocketQueue(drive.Names, drive.Admits));

    /// <summary>What could not be inspected.</summary>
    public List<string> Unseen { get; }

    public static OpenFiles Scan(List<ILinuxDrive> drives)
    {
        HashSet<NodeId> wanted = [.. drives.SelectMany(drive => drive.Nodes.Select(node => node.Id))];
        return new OpenFiles((in file) => wanted.Contains(file.Id));
    }

    /// <summary>For a lock that wants the drive idle.</summary>
    public Refusal? RefuseIfOpen(Predicate<DriveOpener> excused, LockWarnings warnings)
    {
        List<DriveOpener> openers = Openers.FindAll(opener => !excused(opener));
        if (openers.Count > 0)
        {
            // A DiscLock holder that has only just let go may still have its descriptors.
            return Refusal.Open(drive.Path, openers, Errno.EBUSY) with { Grace = Pace.Settling, Poll = 2 * Pace.Poll };
        }

        Unseen.ForEach(unseen => warnings.Add($"{drive.Path} may not be idle: {unseen}"));
        return null;
    }

    private static List<DriveOpener> FindOpeners(OpenFiles files, IReadOnlyList<(NodeId Id, string Path)> nodes)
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

    private static LockOwner? FindOwner(ILinuxDrive drive, List<DriveOpener> openers)
    {
        PublishedRecord? holder = drive.FindHolder();
        if (holder is null or { IsUnseen: true })
        {
            return OwnerInContainer(drive, openers) ?? holder?.ToOwner();
        }

        // When the process that locked has ended, name one that inherited the lock, or else one that its keeper waits for.
        LockOwner owner = holder.ToOwner();
        if (owner.Pid is not null || !holder.Record.Joinable)
        {
            return owner;
        }

        var heirs = new OpenFiles((in file) => file.Type == Statx.Socket && file.Inode == holder.Inode);
        int? heir = heirs.Found.Find(file => !Wording.IsOurs(file.Command))?.Pid;
        return owner with { Pid = heir ?? heirs.Found.SelectMany(keeper => ProcessInfo.Started(keeper.Pid)).Cast<int?>().FirstOrDefault() };
    }

    /// <summary>A record in another network namespace counts when a process has both its socket and the drive open.</summary>
    private static LockOwner? OwnerInContainer(ILinuxDrive drive, List<DriveOpener> openers)
    {
        string? ours = Files.ReadLink("/proc/self/ns/net");
        foreach (int pid in openers.Select(opener => opener.Pid).Distinct().Where(pid => Files.ReadLink($"/proc/{pid}/ns/net") is { } theirs && theirs != ours))
        {
            foreach (SocketName socketName in SocketNames.ParseProcNet(Files.ReadText($"/proc/{pid}/net/unix") ?? "", drive.Names.Prefix))
            {
                if (LockRecord.Parse(socketName.Leaf) is { } record
                    && Membership.HasSocket(pid, socketName.Inode)
                    && Credentials.Read(pid) is { } credentials)
                {
                    return new LockOwner(record.Name, ProcessInfo.FrontOf(pid), Users.NameOf(credentials.Uid), record.Time);
                }
            }
        }

        return null;
    }
}
