using System.Text;
using DiscLock.Linux.Native;

namespace DiscLock.Linux.Mounts;

/// <summary>A line of <c>mountinfo</c>.</summary>
internal sealed record Mount(DeviceNumber Device, string Root, string Path, string Type, string Source)
{
    /// <summary>
    /// By device number. A node that is bind-mounted into a container carries the number of the file
    /// system that it lies on, and so does not match. Btrfs shows a made-up number, and its source.
    /// </summary>
    public bool IsOf(List<DeviceNumber> volumes) =>
        volumes.Contains(Device)
        || (Type == "btrfs" && Source.StartsWith("/dev/", StringComparison.Ordinal) && Files.Stat(Source) is { Type: Statx.Block } node && volumes.Contains(node.Rdev));
}

/// <summary>The mounts that a process sees.</summary>
internal static class MountTable
{
    public const string OwnPath = "/proc/self/mountinfo";

    public static List<Mount> Own() => Parse(OwnText());

    public static List<Mount> Of(List<DeviceNumber> volumes) => Of(volumes, OwnText());

    public static List<Mount> Of(List<DeviceNumber> volumes, string text)
    {
        // Every lock asks this, and few lines are worth taking apart.
        List<Mount> mounts = [];
        List<string> signs = [" - btrfs ", .. volumes.ConvertAll(volume => $" {volume} ")];
        foreach (Range line in text.AsSpan().Split('\n'))
        {
            foreach (string sign in signs)
            {
                if (text.AsSpan()[line].Contains(sign, StringComparison.Ordinal))
                {
                    mounts.AddRange(Parse(text[line]).FindAll(mount => mount.IsOf(volumes)));
                    break;
                }
            }
        }

        return mounts;
    }

    public static List<Mount> Parse(string text)
    {
        List<Mount> mounts = [];
        foreach (string line in text.Split('\n'))
        {
            string[] fields = line.Split(' ');
            int dash = fields.Length > 6 ? Array.IndexOf(fields, "-", 6) : -1;
            if (dash > 0 && dash + 2 < fields.Length && DeviceNumber.Parse(fields[2]) is { } device)
            {
                mounts.Add(new Mount(device, Unescape(fields[3]), Unescape(fields[4]), fields[dash + 1], Unescape(fields[dash + 2])));
            }
        }

        return mounts;
    }

    public static string OwnText() => Files.ReadText(OwnPath) ?? throw new DriveLockException(
        DriveLockReason.Unsupported, $"cannot read {OwnPath}: {Errno.Text(Errno.Last)}; DiscLock needs /proc", Errno.Last);

    /// <summary>The kernel writes a space, tab, newline or backslash as three octal digits.</summary>
    private static string Unescape(string field)
    {
        var text = new StringBuilder(field.Length);
        for (int i = 0; i < field.Length; i++)
        {
            if (field.AsSpan(i) is ['\\', (>= '0' and <= '1') and var a, (>= '0' and <= '7') and var b, (>= '0' and <= '7') and var c, ..])
            {
                text.Append((char)(((a - '0') << 6) | ((b - '0') << 3) | (c - '0')));
                i += 3;
            }
            else
            {
                text.Append(field[i]);
            }
        }

        return text.ToString();
    }
}
