using System.Globalization;
using DiscLock.Linux.Native;

namespace DiscLock.Linux.Processes;

/// <summary>A <c>flock</c>, with the process that took it.</summary>
internal sealed record FlockEntry(int Pid, bool IsShared, DeviceNumber Device, ulong Inode)
{
    public bool IsOn(Statx file) => Device == file.Dev && Inode == file.Inode;
}

/// <summary><c>/proc/locks</c>, which shows every user's locks. Reading it takes milliseconds, so the fast paths do not.</summary>
internal static class FlockTable
{
    public static List<FlockEntry> Read() => Parse(Files.ReadText("/proc/locks") ?? "");

    /// <summary>Those who wait for a flock.</summary>
    public static List<FlockEntry> ReadWaiters()
    {
        string[] lines = Array.FindAll((Files.ReadText("/proc/locks") ?? "").Split('\n'), line => line.Contains("->", StringComparison.Ordinal));
        return Parse(string.Join('\n', lines).Replace("->", "", StringComparison.Ordinal));
    }

    /// <summary>The processes that wait for an <c>fcntl</c> lock on a file with this inode. An open-file-description lock shows -1.</summary>
    public static List<int> ReadRangeWaiters(ulong inode) =>
    [
        .. from line in (Files.ReadText("/proc/locks") ?? "").Split('\n')
           let words = line.Split(' ', StringSplitOptions.RemoveEmptyEntries)
           where words is [_, "->", "POSIX" or "OFDLCK", _, _, _, var file, ..] && file.EndsWith($":{inode}", StringComparison.Ordinal)
           select int.Parse(words[5], CultureInfo.InvariantCulture),
    ];

    public static List<FlockEntry> Parse(string text)
    {
        List<FlockEntry> locks = [];
        foreach (string line in text.Split('\n'))
        {
            // A waiter's line has "->" for its second word, and so does not match.
            if (line.Split(' ', StringSplitOptions.RemoveEmptyEntries) is [_, "FLOCK", _, var mode, var owner, var file, ..]
                && int.TryParse(owner, NumberStyles.None, CultureInfo.InvariantCulture, out int pid)
                && file.LastIndexOf(':') is > 0 and var colon
                && DeviceNumber.Parse(file.AsSpan(0, colon), NumberStyles.AllowHexSpecifier) is { } device
                && ulong.TryParse(file.AsSpan(colon + 1), NumberStyles.None, CultureInfo.InvariantCulture, out ulong inode))
            {
                locks.Add(new FlockEntry(pid, mode == "READ", device, inode));
            }
        }

        return locks;
    }
}
