using DiscLock.Cli.Output;
using DiscLock.Internal;
using DiscLock.Text;

namespace DiscLock.Cli.Commands;

/// <summary><c>disclock watch</c>.</summary>
internal static class WatchCommand
{
    public static int Execute(string[] spellings, bool json)
    {
        List<OpticalDrive>? drives = spellings.Length == 0 ? null : CommandLine.Open(spellings);
        Blocking.Watch(
            drives,
            started: () => Terminal.Say($"watching {(drives is null ? "every optical drive" : string.Join(", ", drives.ConvertAll(drive => drive.Path)))}"),
            report: happened => Terminal.Print(json ? Json.Event(happened) : Line(happened)),
            note: Terminal.Warn);
        return 0;
    }

    private static string Line(DriveEvent happened) => Terminal.Printable(
        $"{Json.Time(happened.Time)} {happened.Path} {Json.Word(happened.Kind)}"
        + (happened.Owner is { } owner ? $" by {Wording.Holder(owner with { Since = null }, [])}" : ""));
}
