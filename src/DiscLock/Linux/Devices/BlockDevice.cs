using DiscLock.Linux.Native;

namespace DiscLock.Linux.Devices;

/// <summary>What sysfs knows of a block device. Nothing here opens the device or sends it a command.</summary>
internal sealed class BlockDevice(DeviceNumber number)
{
    private const uint OpticalMajor = 11, LoopMajor = 7;

    // What the sr driver gives as the size of an empty drive.
    private const string NoCapacity = "2097151";

    public DeviceNumber Number => number;

    public NodeId Id => new(Statx.Block, number);

    public string Sysfs { get; } = $"/sys/dev/block/{number}";

    public bool IsOptical => number.Major == OpticalMajor;

    public bool IsLoop => number.Major == LoopMajor;

    /// <summary>True too where there is no sysfs to say otherwise.</summary>
    public bool IsPresent => Files.Exists(Sysfs) || !Files.Exists("/sys/dev/block");

    /// <summary>The size that the kernel last learned, so it lags behind a drive that nobody has opened.</summary>
    public bool HasCapacity => Attribute("size") is not (null or "0" or NoCapacity);

    public string? Model => Attribute("device/model") is { } model ? $"{Attribute("device/vendor")} {model}".Trim() : null;

    /// <summary>Such as <c>1:0:0:0</c>.</summary>
    public string? ScsiAddress => Path.GetFileName(Files.ReadLink($"{Sysfs}/device"));

    public DeviceNode? Node => field ??= DeviceNode.At(Sysfs, Statx.Block);

    public DeviceNode? Generic => Sibling("scsi_generic");

    public DeviceNode? BlockGeneric => Sibling("bsg");

    /// <summary>The device and its partitions.</summary>
    public List<DeviceNumber> Volumes => field ??= FindVolumes();

    public static List<BlockDevice> AllOptical()
    {
        List<BlockDevice> drives = [];
        foreach (string name in Files.List("/sys/dev/block"))
        {
            if (DeviceNumber.Parse(name) is { Major: OpticalMajor } found)
            {
                drives.Add(new BlockDevice(found));
            }
        }

        drives.Sort(static (a, b) => a.Number.Minor.CompareTo(b.Number.Minor));
        return drives;
    }

    /// <summary>The block device that an <c>sg</c> or <c>bsg</c> node leads to.</summary>
    public static BlockDevice? Behind(DeviceNumber character)
    {
        string block = $"/sys/dev/char/{character}/device/block";
        return Path.GetFileName(Files.ReadLink($"/sys/dev/char/{character}/subsystem")) is "scsi_generic" or "bsg"
            && Files.List(block) is [var name] && DeviceNode.At($"{block}/{name}", Statx.Block) is { } node
                ? new BlockDevice(node.Id.Device)
                : null;
    }

    public string? Attribute(string name) => Files.ReadText($"{Sysfs}/{name}")?.Trim();

    private DeviceNode? Sibling(string subsystem) =>
        Files.List($"{Sysfs}/device/{subsystem}") is [var name] ? DeviceNode.At($"{Sysfs}/device/{subsystem}/{name}", Statx.Character) : null;

    private List<DeviceNumber> FindVolumes()
    {
        List<DeviceNumber> volumes = [number];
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
