using System.Text.Json.Nodes;
using DiscLock.Cli.Output;

namespace DiscLock.Tests.Command;

/// <summary>How <c>status</c> shows the disc, the queue and a stopped holder.</summary>
public sealed class StatusOutputTests
{
    private static readonly DriveStatus Busy = new("/dev/sr0", new LockOwner("Rip", 10, "media", null) { IsStopped = true })
    {
        HasDisc = true,
        Label = "光盘\e",
        Waiters = [new("Next", 11, "media", new DateTimeOffset(2026, 1, 5, 10, 2, 0, TimeSpan.Zero)), new("Last", null, null, null)],
    };

    private static readonly DriveStatus Empty = new("/dev/sr1", null) { HasDisc = false }, Unknown = new("/dev/sr2", null), Audio = new("/dev/sr3", null) { HasDisc = true };

    [Fact]
    public void Table_keeps_its_columns_beside_a_wide_label() => Assert.Equal(
        [
            "DRIVE     MODEL  LABEL      STATE   FOR  QUEUE  HOLDER",
            "/dev/sr0  -      光盘\\x1b   locked  -    2      \"Rip\" (pid 10, user media, stopped)",
            "/dev/sr1  -      (no disc)  free    -    -      -",
            "/dev/sr2  -      -          free    -    -      -",
            "/dev/sr3  -      (disc)     free    -    -      -",
        ],
        new StatusText(colour: false).Table([Busy, Empty, Unknown, Audio]).Split('\n'));

    [Fact]
    public void Report_numbers_the_waiters() =>
        Assert.Matches("stopped\\)\n  waiting  1. \"Next\" \\(pid 11.*\n           2. \"Last\"\n  disc     yes\n", new StatusText(colour: false).Stories([Busy]));

    [Fact]
    public void Json_has_the_waiters_in_order_and_null_for_an_unknown_disc()
    {
        JsonArray drives = JsonNode.Parse(Json.Status([Busy, Empty, Unknown]))["drives"].AsArray();

        Assert.Equal([true, false, null], drives.Select(drive => (bool?)drive["hasDisc"]));
        Assert.True(drives[2].AsObject().ContainsKey("hasDisc"));
        Assert.True((bool)drives[0]["owner"]["stopped"]);
        Assert.Equal(
            """[{"name":"Next","pid":11,"user":"media","since":"2026-01-05T10:02:00Z","stopped":false},{"name":"Last","pid":null,"user":null,"since":null,"stopped":false}]""",
            drives[0]["waiters"].ToJsonString());
    }
}
