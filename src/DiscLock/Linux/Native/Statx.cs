using System.Runtime.InteropServices;

namespace DiscLock.Linux.Native;

/// <summary>The fields of <c>struct statx</c> that we read.</summary>
[StructLayout(LayoutKind.Explicit, Size = 256)]
internal readonly struct Statx
{
    public const int Fifo = 0x1000, Character = 0x2000, Directory = 0x4000, Block = 0x6000, Regular = 0x8000;

    /// <summary>Type, mode, owner, group and inode.</summary>
    public const uint Wanted = 0x11B;

    [FieldOffset(20)]
    public readonly uint Uid;

    [FieldOffset(24)]
    public readonly uint Gid;

    [FieldOffset(28)]
    public readonly ushort Mode;

    [FieldOffset(32)]
    public readonly ulong Inode;

    /// <summary>What a device node stands for.</summary>
    [FieldOffset(128)]
    public readonly DeviceNumber Rdev;

    /// <summary>The file system that holds the file.</summary>
    [FieldOffset(136)]
    public readonly DeviceNumber Dev;

    public int Type => Mode & 0xF000;

    public NodeId Id => Type is Block or Character ? new(Type, Rdev) : new(Type, Dev, Inode);
}
