using System.Text.Json.Nodes;
using DiscLock.Cli.Output;
using DiscLock.Linux.Devices;

namespace DiscLock.Tests.Discs;

/// <summary>The disc in a status report.</summary>
public sealed class DiscStatusTests
{
    private static readonly DriveStatus[] Drives =
    [
        new("/dev/sr0") { Disc = new(DiscKind.Data, DiscMedium.Dvd, "A\eB") },
        new("/dev/sr1") { Disc = new(DiscKind.Audio, DiscMedium.Cd) },
        new("/dev/sr2") { Disc = new(DiscKind.Unreadable) },
        new("/dev/sr3"),
    ];

    [Fact]
    public void Json_has_the_disc_or_null()
    {
        JsonArray drives = JsonNode.Parse(Json.Status(Drives))["drives"].AsArray();

        Assert.Equal(
            ["""{"kind":"data","medium":"dvd","label":"A\u001BB"}""", """{"kind":"audio","medium":"cd","label":null}""", """{"kind":"unreadable","medium":null,"label":null}""", null],
            drives.Select(drive => drive["disc"]?.ToJsonString()));
        Assert.Equal([true, true, true, null], drives.Select(drive => (bool?)drive["hasDisc"]));
        Assert.True(drives[3].AsObject().ContainsKey("disc"));
    }

    [Fact]
    public void Text_names_the_kind_and_spells_out_the_label()
    {
        var text = new StatusText(colour: false);

        Assert.Equal("/dev/sr0 is free\n  disc     data dvd\n  label    A\\x1bB", text.Stories([Drives[0]]));
        Assert.Matches(@"sr0 .* A\\x1bB .*\n.*sr1 .* \(audio cd\) .*\n.*sr2 .* \(unreadable\) ", text.Table(Drives));
    }

    [Theory]
    [InlineData("CD_R=1 STATE=blank SESSION_COUNT=1 TRACK_COUNT=1", DiscKind.Blank, DiscMedium.Cd)]
    [InlineData("BD_RE=1 STATE=blank", DiscKind.Blank, DiscMedium.Bd)]
    [InlineData("CD=1 TRACK_COUNT=3 TRACK_COUNT_AUDIO=2 TRACK_COUNT_DATA=1", DiscKind.Audio, DiscMedium.Cd)]
    [InlineData("DVD_PLUS_R=1 STATE=appendable TRACK_COUNT=2 TRACK_COUNT_DATA=1", DiscKind.Data, DiscMedium.Dvd)]
    [InlineData("HDDVD=1 TRACK_COUNT_DATA=1", DiscKind.Data, DiscMedium.Unknown)]
    [InlineData("CD=1 TRACK_COUNT=1", null, null)]
    public void Udevs_properties_give_the_kind(string properties, DiscKind? kind, DiscMedium? medium)
    {
        string entry = "E:ID_CDROM=1\nE:ID_CDROM_DVD=1\nE:ID_CDROM_MEDIA=1\n" + string.Concat(properties.Split(' ').Select(property => $"E:ID_CDROM_MEDIA_{property}\n"));

        Disc disc = UdevDatabase.DiscIn(entry, label: null);

        Assert.Equal((kind, medium), (disc?.Kind, disc?.Medium));
    }
}
