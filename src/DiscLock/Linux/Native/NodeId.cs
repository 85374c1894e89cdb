namespace DiscLock.Linux.Native;

/// <summary>What a path leads to, whatever its text: a device by its number, any other file by its inode.</summary>
internal readonly record struct NodeId(int Type, DeviceNumber Device, ulong Inode = 0);
