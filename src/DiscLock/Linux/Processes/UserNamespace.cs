using System.Globalization;
using DiscLock.Linux.Native;

namespace DiscLock.Linux.Processes;

/// <summary>In a user namespace, the kernel shows every user and group that is not mapped under one overflow number.</summary>
internal static class UserNamespace
{
    private const uint UsualOverflow = 65534;

    private static Overflow? overflow;

    // Not a static initializer: one that failed for want of a descriptor would fail for good.
    private static Overflow Current => overflow ??= Read();

    /// <summary>Whether our root is only the root of a container.</summary>
    public static bool IsNested => Current.IsNested;

    public static bool IsOverflowUid(uint uid) => Current.IsNested && uid == Current.Uid;

    public static bool IsOverflowGid(uint gid) => Current.IsNested && gid == Current.Gid;

    private static Overflow Read()
    {
        string[]? map = Files.ReadText("/proc/self/uid_map")?.Split([' ', '\n'], StringSplitOptions.RemoveEmptyEntries);
        if (map is null or ["0", "0", "4294967295"])
        {
            return new(IsNested: false, 0, 0);
        }

        return new(IsNested: true, Setting("overflowuid"), Setting("overflowgid"));
    }

    private static uint Setting(string name) => uint.TryParse(Files.ReadText("/proc/sys/kernel/" + name), CultureInfo.InvariantCulture, out uint value) ? value : UsualOverflow;

    private sealed record Overflow(bool IsNested, uint Uid, uint Gid);
}
