using DiscLock.Backend;
using DiscLock.ClassDriver;
using DiscLock.Linux.Devices;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Images;
using DiscLock.Linux.Jobs;
using DiscLock.Linux.Mounts;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Text;
using DiscLock.Threading;

namespace DiscLock.Linux;

/// <summary>Turns any spelling into a device number or an inode, without opening what it names.</summary>
internal sealed class LinuxPlatform : Platform
{
    private Keeper? keeper;

    public override ISupervision Supervision => new Supervision();

    public override IDriveHandle Open(string spelling)
    {
        // A file whose name really has the spaces or the prefix is taken at its word.
        string bare = Spelling.Bare(spelling);
        string text = bare == spelling || Files.Stat(spelling) is not null ? spelling : bare;
        List<ILinuxDrive> candidates = Named(text);
        try
        {
            candidates.Add(AtPath(text));
        }
        catch (DriveLockException) when (candidates.Count > 0)
        {
            // It is a drive's name, and no usable path.
        }

        if (candidates.TrueForAll(candidate => candidate.Names.Key == candidates[0].Names.Key))
        {
            return HandleOn(candidates[0]);
        }

        candidates.ForEach(candidate => candidate.Dispose());
        throw new DriveLockException(DriveLockReason.Absent, $"{text} is ambiguous: name one of {string.Join(", ", candidates.ConvertAll(candidate => candidate.Path))}");
    }

    public override List<IDriveHandle> List() => SysfsDevice.AllOptical().ConvertAll<IDriveHandle>(device => HandleOn(DeviceDrive.Create(device, given: null)));

    public override IArrivals WatchArrivals() => new Uevents();

    public override Wakeup CreateWakeup() => new PollWakeup();

    public override int Enter(string[] arguments, Func<string[], int> main, Action<string> warn)
    {
        switch (Role.Assume())
        {
            case { Name: Wording.KeeperName } role:
                keeper = Keeper.Begin(role);
                return keeper.End(main(arguments));
            case { } role:
                return Guard.Run(role, arguments, warn);
            case null when arguments is ["run" or "lock", ..]:
                return Front.Run(arguments, needsGuard: arguments[0] == "run");
            default:
                Signals.EndAsOthersDo();
                return main(arguments);
        }
    }

    public override IJob PrepareCommand(JobRequest request, List<IDriveHandle> drives) => request.PassHandle
        ? throw new DriveLockException(DriveLockReason.Unsupported, "--pass-handle is for Windows; here the command can open the drive itself")
        : new CommandJob(request, RequireKeeper(), drives.Exists(static drive => drive is RuledHandle { Drive: LinuxFileObject { Drive: DeviceDrive } }));

    public override IJob PrepareOwner(int? pid, Action<string> warn) => new OwnerJob(pid, RequireKeeper(), warn);

    private Keeper RequireKeeper() => keeper ?? throw new JobException(JobFailure.Usage, "put run or lock first, before any other argument");

    private static RuledHandle HandleOn(ILinuxDrive drive) => new(new LinuxFileObject(drive));

    /// <summary>The drives that a SCSI address or a name within <c>/dev</c> stands for.</summary>
    private static List<ILinuxDrive> Named(string text)
    {
        if (text.Contains('/'))
        {
            return [];
        }

        if (Spelling.ScsiAddress(text) is { } wanted)
        {
            return SysfsDevice.AllOptical()
                .FindAll(device => Spelling.ScsiAddress(device.ScsiAddress ?? "") is { } own && own == wanted with { Channel = wanted.Channel ?? own.Channel })
                .ConvertAll<ILinuxDrive>(device => DeviceDrive.Create(device, given: null));
        }

        return Files.Stat($"/dev/{text}") is { } node && DeviceOf(node) is { } found ? [DeviceDrive.Create(found, $"/dev/{text}")] : [];
    }

    private static SysfsDevice? DeviceOf(Statx node) => node.Type switch
    {
        Statx.Block => new SysfsDevice(node.Rdev),
        Statx.Character => SysfsDevice.Behind(node.Rdev),
        _ => null,
    };

    /// <summary>The disc whose mount point a directory is. A mounted hard disk does not count.</summary>
    private static SysfsDevice? MountedAt(SafeFileHandle directory, Statx status)
    {
        string? path = Files.ReadLink(directory.ProcPath());
        var device = new SysfsDevice(status.Dev);
        return MountTable.Of([status.Dev]).Exists(mount => mount.Path == path && (device.IsOptical || device.IsLoop || mount.Type is "iso9660" or "udf")) ? device : null;
    }

    private ILinuxDrive AtPath(string path)
    {
        // Older kernels report even an O_PATH open to inotify, and a holder would take it for a use of the drive.
        if (Files.Stat(path) is { Type: Statx.Block or Statx.Character } node)
        {
            return DeviceOf(node) is { IsPresent: true } device ? DeviceDrive.Create(device, Absolute(path)) : throw NoDrive(path, node);
        }

        // O_PATH does not block on a FIFO.
        SafeFileHandle? anchor = Files.Open(path, Libc.O_PATH);
        if (anchor is null)
        {
            Refusal refusal = Errno.ToRefusal(Errno.Last, path);
            throw refusal.Reason != DriveLockReason.Absent ? refusal.ToException()
                : NoSuchDrive(Spelling.IsMakeMkvIndex(path) ? $"{path} {Spelling.MakeMkvProblem}" : refusal.Message, refusal.NativeCode);
        }

        Statx file = Files.Stat(anchor);
        if (file.Type == Statx.Regular)
        {
            return new ImageDrive(Absolute(path), anchor, file.Id);
        }

        using (anchor)
        {
            SysfsDevice? mounted = file.Type == Statx.Directory ? MountedAt(anchor, file) : null;
            return mounted is { IsPresent: true } ? DeviceDrive.Create(mounted, given: null) : throw NoDrive(path, file);
        }
    }

    private DriveLockException NoDrive(string path, Statx file)
    {
        string kind = file.Type switch
        {
            Statx.Block => "the node of a device that is not present",
            Statx.Directory => "a directory where no disc is mounted",
            Statx.Fifo => "a FIFO, not a drive or an image file",
            Statx.Character => "a character device that belongs to no drive",
            _ => "a socket, not a drive or an image file",
        };
        return NoSuchDrive($"{path} is {kind}", Errno.ENODEV);
    }

    // Path.GetFullPath would drop "link/..", which the kernel resolves otherwise.
    private static string Absolute(string path) =>
        path.StartsWith('/') ? path : Path.Join(Files.ReadLink("/proc/self/cwd"), path.StartsWith("./", StringComparison.Ordinal) ? path[2..] : path);
}
