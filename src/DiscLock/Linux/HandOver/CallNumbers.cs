using DiscLock.Linux.Native;

namespace DiscLock.Linux.HandOver;

/// <summary>One instruction set's numbers for the calls that the filter stops. Newer calls have one number everywhere.</summary>
internal sealed record CallNumbers(uint Architecture, uint Open, uint OpenAt, uint Flock, uint Ioctl, uint Mount, uint SetTidAddress)
{
    /// <summary>arm64 has no <c>open</c>.</summary>
    public const uint None = uint.MaxValue;

    /// <summary>This machine's instruction set, and its 32-bit forerunner.</summary>
    public static CallNumbers[] All { get; } = Libc.IsArm64
        ? [new(0xC00000B7, None, 56, 32, 29, 40, 96), new(0x40000028, 5, 322, 143, 54, 21, 256)]
        : [new(0xC000003E, 2, 257, 73, 16, 165, 218), new(0x40000003, 5, 295, 143, 54, 21, 258)];
}
