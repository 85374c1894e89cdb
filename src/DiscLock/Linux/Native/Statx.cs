using System.Runtime.InteropServices;

namespace DiscLock.Linux.Native;

/// <summary>The fields of <c>struct statx</c> that we read.</summary>
[StructLayout(LayoutKind.Explicit, Size = 256)]
internal readonly struct Statx
{
    public const int Fifo = 0x1000, Character = 0x2000, Directory = 0x4000, Block = 0x6000, Regular = 0x8000, Socket = 0xC000;

    /// <summary>Type, mode, owner, group and inode.</summary>
    public const uint Wanted = 0x11B;

    /// <summary>Room for <c>struct stat</c>, which is smaller on arm64.</summary>
    public const int OldSize = 144;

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

    /// <summary>From the kernel's older <c>struct stat</c>.</summary>
    public Statx(ReadOnlySpan<byte> stat, bool isArm64)
    {
        int mode = isArm64 ? 16 : 24, uid = isArm64 ? 24 : 28, rdev = isArm64 ? 32 : 40;
        Dev = Unpack(stat);
        Inode = MemoryMarshal.Read<ulong>(stat[8..]);
        Mode = MemoryMarshal.Read<ushort>(stat[mode..]);
        Uid = MemoryMarshal.Read<uint>(stat[uid..]);
        Gid = MemoryMarshal.Read<uint>(stat[(uid + 4)..]);
        Rdev = Unpack(stat[rdev..]);
    }

    public int Type => Mode & 0xF000;

    public NodeId Id => Type is Block or Character ? new(Type, Rdev) : new(Type, Dev, Inode);

    // The major's 12 bits lie between the minor's low 8 and its high 12.
    private static DeviceNumber Unpack(ReadOnlySpan<byte> field)
    {
        uint packed = MemoryMarshal.Read<uint>(field);
        return new((packed >> 8) & 0xFFF, (packed & 0xFF) | ((packed >> 12) & 0xFFF00));
    }
}
