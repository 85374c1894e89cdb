using DiscLock.Linux.Native;

namespace DiscLock.Linux.Devices;

/// <summary>A device, and the path that the kernel gives it. A container may have it under another name, or not at all.</summary>
internal sealed record DeviceNode(NodeId Id, string UsualPath)
{
    public static DeviceNode? At(string sysfs, int type)
    {
        string? uevent = Files.ReadText($"{sysfs}/uevent");
        return Files.Field(uevent, "DEVNAME=") is { } name && DeviceNumber.Parse($"{Files.Field(uevent, "MAJOR=")}:{Files.Field(uevent, "MINOR=")}") is { } number
            ? new(new NodeId(type, number), $"/dev/{name}")
            : null;
    }

    public bool IsAt(string path) => Files.Stat(path)?.Id == Id;

    /// <summary>A path to this device: the usual one, else <paramref name="hint"/>, else any in <c>/dev</c>.</summary>
    public string? Locate(string? hint = null) =>
        IsAt(UsualPath) ? UsualPath
        : hint is not null && IsAt(hint) ? hint
        : Files.List("/dev").ConvertAll(name => $"/dev/{name}").Find(path => Files.ReadLink(path) is null && IsAt(path));
}
