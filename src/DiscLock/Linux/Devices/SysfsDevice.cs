using DiscLock.Linux.Native;

namespace DiscLock.Linux.Devices;

/// <summary>
/// What sysfs knows of a block device, or of the <c>sg</c> node of a drive that has no <c>sr</c> driver.
/// Nothing here opens the device or sends it a command.
/// </summary>
internal sealed class SysfsDevice(NodeId id)
{
    private const uint OpticalMajor = 11, LoopMajor = 7;

    // What the sr driver gives as the size of an empty drive.
    private const string NoCapacity = "2097151";

    public SysfsDevice(DeviceNumber block)
        : this(new NodeId(Statx.Block, block))
    {
    }

    public DeviceNumber Number => id.Device;

    public NodeId Id => id;

    public bool IsBlock => id.Type == Statx.Block;

    /// <summary>Its key in lock format 1.</summary>
    public string Key => IsBlock ? Number.ToString() : "c" + Number.ToString();

    public string Sysfs { get; } = (id.Type == Statx.Block ? "/sys/dev/block/" : "/sys/dev/char/") + id.Device.ToString();

    public bool IsOptical => !IsBlock || Number.Major == OpticalMajor;

    public bool IsLoop => IsBlock && Number.Major == LoopMajor;

    /// <summary>True too where there is no sysfs to say otherwise.</summary>
    public bool IsPresent => Files.Exists(Sysfs) || !Files.Exists("/sys/dev/block");

    /// <summary>Changes when the kernel notices another disc. Before Linux 5.15, only if that has another size.</summary>
    public string DiscGeneration => Attribute("diskseq") + "/" + Attribute("size");

    /// <summary>Whether the kernel asks the drive for a new disc at intervals.</summary>
    public bool IsPolled => Attribute("events_poll_msecs") switch
    {
        null or "0" => false,
        "-1" => Files.ReadText("/sys/module/block/parameters/events_dfl_poll_msecs")?.Trim() is not (null or "0"),
        _ => true,
    };

    /// <summary>For a partition, the disk that it is on.</summary>
    public SysfsDevice? WholeDisk =>
        !IsOptical && Files.Exists(Sysfs + "/partition") && DeviceNumber.Parse(Attribute("../dev")) is { } disk ? new(disk) : null;

    /// <summary>The block device that the same drive has now.</summary>
    public SysfsDevice? Block => Sibling("block", Statx.Block) is { } node ? new(node.Id) : null;

    /// <summary>The size that the kernel last learned, so it lags behind a drive that nobody has opened.</summary>
    public bool HasCapacity => Attribute("size") is not (null or "0" or NoCapacity);

    public string? Model => Attribute("device/model") is { } model ? $"{Attribute("device/vendor")} {model}".Trim() : null;

    /// <summary>Such as <c>1:0:0:0</c>.</summary>
    public string? ScsiAddress => Path.GetFileName(Files.ReadLink($"{Sysfs}/device"));

    public DeviceNode? Node => field ??= DeviceNode.At(Sysfs, id.Type);

    public DeviceNode? Generic => Sibling("scsi_generic", Statx.Character);

    public DeviceNode? BlockGeneric => Sibling("bsg", Statx.Character);

    /// <summary>The block device and its partitions.</summary>
    public List<DeviceNumber> Volumes => field ??= IsBlock ? FindVolumes() : [];

    public static List<SysfsDevice> AllOptical()
    {
        List<SysfsDevice> drives = [];
        foreach (string name in Files.List("/sys/dev/block"))
        {
            if (DeviceNumber.Parse(name) is { Major: OpticalMajor } found)
            {
                drives.Add(new SysfsDevice(found));
            }
        }

        foreach (string name in Files.List("/sys/class/scsi_generic"))
        {
            if (DeviceNode.At($"/sys/class/scsi_generic/{name}", Statx.Character) is { } node && Behind(node.Id.Device) is { IsBlock: false } drive)
            {
                drives.Add(drive);
            }
        }

        drives.Sort(static (a, b) => (a.Number.Major, a.Number.Minor).CompareTo((b.Number.Major, b.Number.Minor)));
        return drives;
    }

    /// <summary>The drive that an <c>sg</c> or <c>bsg</c> node leads to.</summary>
    public static SysfsDevice? Behind(DeviceNumber character)
    {
        var node = new SysfsDevice(new NodeId(Statx.Character, character));
        if (Path.GetFileName(Files.ReadLink($"{node.Sysfs}/subsystem")) is not ("scsi_generic" or "bsg"))
        {
            return null;
        }

        if (node.Block is { } block)
        {
            return block;
        }

        // The SCSI types that the sr driver takes: a CD or DVD drive, and a write-once drive.
        return node.Attribute("device/type") is "5" or "4" && node.Generic is { } generic ? new(generic.Id) : null;
    }

    public string? Attribute(string name) => Files.ReadText($"{Sysfs}/{name}")?.Trim();

    private DeviceNode? Sibling(string subsystem, int type) =>
        Files.List($"{Sysfs}/device/{subsystem}") is [var name] ? DeviceNode.At($"{Sysfs}/device/{subsystem}/{name}", type) : null;

    private List<DeviceNumber> FindVolumes()
    {
        List<DeviceNumber> volumes = [Number];
        string? disk = IsOptical ? null : Path.GetFileName(Files.ReadLink(Sysfs));
        foreach (string name in disk is null ? [] : Files.List(Sysfs))
        {
            if (name.StartsWith(disk!, StringComparison.Ordinal) && DeviceNumber.Parse(Attribute($"{name}/dev")) is { } partition)
            {
                volumes.Add(partition);
            }
        }

        return volumes;
    }
}
