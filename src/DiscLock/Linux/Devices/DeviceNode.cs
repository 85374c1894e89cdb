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
    public string? Locate(string? hint = null)
    {
        if (IsAt(UsualPath))
        {
            return UsualPath;
        }

        if (hint is not null && IsAt(hint))
        {
            return hint;
        }

        return Files.List("/dev").ConvertAll(name => $"/dev/{name}").Find(path => Files.ReadLink(path) is null && IsAt(path));
    }

    /// <summary>The path to open: as <see cref="Locate"/>, unless only the node that the user named is open to us.</summary>
    public string Choose(string? given)
    {
        if (given == UsualPath)
        {
            return given;
        }

        string path = Locate(given) ?? UsualPath;
        bool onlyGivenOpens = given is not null && given != path && Files.Forbids(path, Libc.R_OK) && IsAt(given) && !Files.Forbids(given, Libc.R_OK);
        return onlyGivenOpens ? given! : path;
    }

    /// <summary>Opens a node, for reading alone if writing is forbidden. Null if that fails, or if the node now leads elsewhere.</summary>
    public static SafeFileHandle? Open(string path, NodeId id, bool writable, int flags, out int errno)
    {
        // Without O_NONBLOCK the kernel closes the tray, locks the door and refuses an empty drive.
        SafeFileHandle? file = Files.Open(path, (writable ? Libc.O_RDWR : Libc.O_RDONLY) | Libc.O_NONBLOCK | flags);
        if (file is null && writable && Errno.Last is Errno.EACCES or Errno.EROFS or Errno.EPERM)
        {
            file = Files.Open(path, Libc.O_RDONLY | Libc.O_NONBLOCK | flags);
        }

        errno = file is null ? Errno.Last : Errno.ENODEV;
        if (file is null || Files.Stat(file).Id == id)
        {
            return file;
        }

        file.Dispose();
        return null;
    }
}
