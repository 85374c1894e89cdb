using System.Globalization;
using DiscLock.Linux.Native;

namespace DiscLock.Linux.Processes;

/// <summary>What the kernel checks when a thread opens a file: its file-system ids, groups and effective capabilities.</summary>
internal sealed record Credentials(uint Uid, uint Gid, uint[] Groups, ulong Capabilities)
{
    public static Credentials? Read(int tid) => Parse(Files.ReadText($"/proc/{tid}/status"));

    public static Credentials? Parse(string? status) =>
        Numbers(Files.Field(status, "Uid:")) is [_, _, _, var uid]
        && Numbers(Files.Field(status, "Gid:")) is [_, _, _, var gid]
        && Numbers(Files.Field(status, "Groups:")) is { } groups
        && ulong.TryParse(Files.Field(status, "CapEff:"), NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out ulong capabilities)
            ? new(uid, gid, groups, capabilities)
            : null;

    private static uint[]? Numbers(string? text)
    {
        string[] words = text?.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries) ?? [""];
        uint[] numbers = new uint[words.Length];
        for (int i = 0; i < words.Length; i++)
        {
            if (!uint.TryParse(words[i], NumberStyles.None, CultureInfo.InvariantCulture, out numbers[i]))
            {
                return null;
            }
        }

        return numbers;
    }
}
