using DiscLock.Text;

namespace DiscLock.Cli.Output;

/// <summary>What <c>status</c> shows a person.</summary>
internal sealed class StatusText(bool colour)
{
    private const int StateColumn = 3;

    public string Table(IReadOnlyList<DriveStatus> drives)
    {
        if (drives.Count == 0)
        {
            return "No optical drives were found. An image file can stand in for one:\n  disclock run disc.iso -- disclock status disc.iso";
        }

        List<string[]> rows = [["DRIVE", "MODEL", "LABEL", "STATE", "FOR", "QUEUE", "HOLDER"], .. drives.Select(Row)];
        int[] widths = [.. rows[0].Select((_, column) => rows.Max(row => Terminal.Width(row[column])))];
        IEnumerable<string> lines = rows.Select((row, index) => string.Join("  ", row.Select((cell, column) =>
            (index > 0 && column == StateColumn ? Paint(drives[index - 1].State) : cell) + new string(' ', widths[column] - Terminal.Width(cell)))).TrimEnd());
        return string.Join('\n', [.. lines, .. drives.SelectMany(drive => drive.Unseen).Distinct().Select(unseen => $"note: {unseen}")]);
    }

    public string Stories(IReadOnlyList<DriveStatus> drives) => string.Join("\n\n", drives.Select(Story));

    private static string[] Row(DriveStatus drive) => Array.ConvertAll<string, string>(
        [
            drive.Path,
            drive.Model ?? "-",
            Label(drive) ?? "-",
            Json.Word(drive.State),
            drive.Owner?.Since is { } since ? Wording.Duration(DateTimeOffset.UtcNow - since) : "-",
            drive.Waiters.Count == 0 ? "-" : $"{drive.Waiters.Count}",
            drive.State switch
            {
                DriveState.Locked => Wording.Holder(drive.Owner! with { Since = null }, drive.Openers),
                DriveState.Mounted => Wording.Mounts(drive.Mounts),
                DriveState.Open => Wording.Processes(drive.Openers),
                _ => "-",
            },
        ],
        Terminal.Printable);

    private static string? Label(DriveStatus drive) => drive.HasDisc switch
    {
        false => "(no disc)",
        true => drive.Label ?? $"({Kind(drive.Disc) ?? "disc"})",
        null => drive.Label,
    };

    private static string? Kind(Disc? disc) => disc is null ? null : $"{Json.Word(disc.Kind)} {Json.Medium(disc)}".TrimEnd();

    private string Story(DriveStatus drive)
    {
        List<string> lines = [$"{Terminal.Printable(drive.Path)} is {Paint(drive.State)}"];
        Add("holder", [drive.Owner is null ? null : Wording.Holder(drive.Owner, drive.Openers)]);
        Add("waiting", drive.Waiters.Select((waiter, index) => $"{index + 1}. {Wording.Holder(waiter, [])}"));
        Add("model", [drive.Model]);
        Add("id", [drive.Id]);
        Add("disc", [drive.HasDisc switch { true => Kind(drive.Disc) ?? "yes", false => "no", null => null }]);
        Add("label", [drive.Label]);
        Add("nodes", [drive.Nodes.Count == 0 ? null : string.Join(' ', drive.Nodes)]);
        Add("links", drive.Links);
        Add("mounts", drive.Mounts.Select(mount => Wording.Mounts([mount])));
        Add("open in", drive.Openers.Select(opener => $"{opener.Command} (pid {opener.Pid}): {opener.Node}{(opener.HasFlock ? ", flocked" : "")}"));
        Add("note", drive.Unseen);
        return string.Join('\n', lines);

        void Add(string heading, IEnumerable<string?> values) =>
            lines.AddRange(values.OfType<string>().Select((value, index) => $"  {(index == 0 ? heading : ""),-8} {Terminal.Printable(value)}"));
    }

    private string Paint(DriveState state) =>
        colour ? $"\e[{state switch { DriveState.Free => 32, DriveState.Locked => 31, _ => 33 }}m{Json.Word(state)}\e[0m" : Json.Word(state);
}
