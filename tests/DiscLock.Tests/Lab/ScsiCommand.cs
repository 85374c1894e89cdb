using System.Buffers.Binary;
using System.Text.RegularExpressions;

namespace DiscLock.Tests.Lab;

/// <summary>A command that the kernel sent to a drive.</summary>
public sealed partial record ScsiCommand(byte[] Bytes)
{
    public const byte StartStopUnit = 0x1B, Read10 = 0x28, GetEventStatus = 0x4A, Read12 = 0xA8;

    private const string Tracing = "/sys/kernel/tracing";

    public byte Operation => Bytes[0];

    /// <summary>The sectors that this command reads, if any.</summary>
    public IEnumerable<int> Sectors => Operation switch
    {
        Read10 => Enumerable.Range(FirstSector, BinaryPrimitives.ReadUInt16BigEndian(Bytes.AsSpan(7))),
        Read12 => Enumerable.Range(FirstSector, BinaryPrimitives.ReadInt32BigEndian(Bytes.AsSpan(6))),
        _ => [],
    };

    private int FirstSector => BinaryPrimitives.ReadInt32BigEndian(Bytes.AsSpan(2));

    public static ScsiCommand[] During(int target, Action action)
    {
        // Turning an event on or off rewrites the kernel's code, which is slow under emulation. So it stays on.
        File.WriteAllText($"{Tracing}/events/scsi/scsi_dispatch_cmd_start/enable", "1");
        Child.Sh($"echo >{Tracing}/trace").Is(0);
        action();
        return Traced(target);
    }

    /// <summary>Inside <see cref="During"/>: returns once the kernel has polled a target that often.</summary>
    public static void AwaitPolls(int target, int count) =>
        Eventually.True(() => Traced(target).Count(command => command.Operation == GetEventStatus) >= count);

    public override string ToString() => Convert.ToHexString(Bytes);

    private static ScsiCommand[] Traced(int target) =>
    [
        .. Event().Matches(Child.Run("cat", $"{Tracing}/trace").Is(0).Out)
            .Where(match => match.Groups["target"].Value == $"{target}")
            .Select(match => new ScsiCommand(Convert.FromHexString(match.Groups["bytes"].Value.Replace(" ", "")))),
    ];

    [GeneratedRegex(@"host_no=0 channel=0 id=(?<target>\d+) .* raw=(?<bytes>[0-9a-f ]+)\)")]
    private static partial Regex Event();
}
