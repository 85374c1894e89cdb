using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>GetDisc on QEMU's drives, tgt's burners and the USB drive, beside what udev tells the status.</summary>
public sealed class KnowTheDiscTests
{
    [Fact]
    public void Pressed_discs_are_known_and_told_apart()
    {
        using var rig = OpticalRig.At(OpticalRig.Empty);
        Assert.Null(Agreed(rig));

        Disc[] discs = [.. ((string[])["pressed", "dvd", "udf", "pressed"]).Select(name =>
        {
            rig.Load(name);
            return Agreed(rig);
        })];

        Assert.Equal(
            [new(DiscKind.Data, DiscMedium.Cd, "LAB DISC"), new(DiscKind.Data, DiscMedium.Dvd, "LAB DISC"), new Disc(DiscKind.Data, DiscMedium.Cd, "UDF DISC")],
            discs[..3].Select(disc => disc with { Fingerprint = null }));
        Assert.Equal([true, false, false, true], discs.Select(discs[0].IsSameAs));
    }

    [Fact]
    public void Status_knows_the_disc_without_a_command_and_a_look_leaves_the_tray_alone()
    {
        using var rig = OpticalRig.At(OpticalRig.Pressed);
        rig.PollEvery(0);

        Assert.Empty(rig.CommandsDuring(() => Assert.Contains("""
            "disc":{"kind":"data","medium":"cd","label":"LAB DISC"}
            """, Disclock("status", "--json", rig.Path).Is(0).Out)));

        rig.NeedsReset = true;
        rig.MoveTray(open: true);
        Assert.Null(Look(rig.Path));
        Assert.True(rig.IsTrayOpen);
    }

    [Fact]
    public void Blank_becomes_data_under_one_lock()
    {
        using var burner = OpticalRig.Burner();
        Assert.Equal(new(DiscKind.Blank, DiscMedium.Dvd), Agreed(burner));
        using DriveLock held = burner.Open().WaitForLock("Burn");

        using (var xorriso = held.Start(new("xorriso", ["-as", "cdrecord", "-tao", $"dev={burner.Path}", OpticalRig.Disc("pressed")]) { RedirectStandardError = true }))
        {
            string said = xorriso.StandardError.ReadToEnd();
            Assert.True(xorriso.WaitForExit(Deadline) && xorriso.ExitCode == 0, said);
        }

        Disc burned = held.GetDisc();
        Assert.Equal(new(DiscKind.Data, DiscMedium.Dvd, "LAB DISC"), burned with { Fingerprint = null });
        Assert.True(burned.IsSameAs(held.GetDisc()));
    }

    [Fact]
    public void Each_kind_is_known_and_no_two_discs_are_taken_for_one()
    {
        (string Words, Disc Expected)[] discs =
        [
            ("data label=SAME", new(DiscKind.Data, DiscMedium.Cd, "SAME")),
            ("data label=SAME seed=other", new(DiscKind.Data, DiscMedium.Cd, "SAME")),
            ("data label=FILM medium=bd", new(DiscKind.Data, DiscMedium.Bd, "FILM")),
            ("audio", new(DiscKind.Audio, DiscMedium.Cd)),
            ("audio seed=other", new(DiscKind.Audio, DiscMedium.Cd)),
            ("mixed label=GAME", new(DiscKind.Audio, DiscMedium.Cd, "GAME")),
            ("enhanced label=EXTRA", new(DiscKind.Audio, DiscMedium.Cd, "EXTRA")),
            ("blank", new(DiscKind.Blank, DiscMedium.Cd)),
        ];
        using var drive = UsbDrive.Plug();
        List<Disc> seen = [];
        foreach ((string words, Disc expected) in discs)
        {
            drive.Load(words.Split(' ')[0], words.Split(' ')[1..]);
            Disc disc = Agreed(drive);

            Assert.Equal(expected, disc with { Fingerprint = null });
            Assert.DoesNotContain(seen, disc.IsSameAs);
            seen.Add(disc);
        }
    }

    [Fact]
    public void Holder_knows_each_disc_that_comes_however_the_drive_behaves()
    {
        using var drive = UsbDrive.Plug();
        using DriveLock held = drive.Open().WaitForLock("Look");
        Disc After(string kind, params string[] options)
        {
            drive.Insert(kind, options);
            return held.GetDisc();
        }

        Disc first = After("data", "label=A");
        Assert.Equal(DiscKind.Unreadable, After("unreadable").Kind);
        Assert.Equal(DiscKind.Unreadable, After("unreadable", "how=no-toc").Kind);
        Assert.Equal(new(DiscKind.Data, DiscMedium.Cd), After("data", "label=A", "bad=0-100") with { Fingerprint = null });
        Assert.Equal(new(DiscKind.Blank, DiscMedium.Bd), After("blank", "medium=bd"));

        drive.Set("spin-up=1");
        Assert.True(first.IsSameAs(After("data", "label=A")));

        drive.Unplug();
        Assert.Equal(DriveLockReason.Absent, Assert.Throws<DriveLockException>(() => held.GetDisc()).Reason);
    }

    [Theory(Explicit = true)]
    [InlineData("none", "unreadable how=spinning", DiscKind.Unreadable)]
    [InlineData("reads", "data", DiscKind.Data)]
    public void Drive_that_never_gets_there_is_given_a_minute(string stall, string disc, DiscKind kind)
    {
        using var drive = UsbDrive.Plug();
        using DriveLock held = drive.Open().WaitForLock("Look");
        drive.Set($"stall={stall}");
        drive.Insert(disc.Split(' ')[0], disc.Split(' ')[1..]);
        var watch = System.Diagnostics.Stopwatch.StartNew();

        Assert.Equal(kind, held.GetDisc().Kind);
        Assert.InRange(watch.Elapsed.TotalSeconds, 20, 60);
    }

    [Fact(Explicit = true)]
    public void Further_session_is_another_disc()
    {
        using var drive = UsbDrive.Plug();
        drive.Load("data", "label=FIRST", "appendable=yes");
        Disc before = Look(drive.Path);

        Disclock("run", drive.Path, "--", "xorriso", "-dev", drive.Path, "-volid", "SECOND", "-map", "/etc/passwd", "/more", "-padding", "0").Is(0);
        Disc after = Look(drive.Path);

        Assert.Equal(("FIRST", "SECOND"), (before.Label, after.Label));
        Assert.False(before.IsSameAs(after));
    }

    private static Disc Look(string path)
    {
        using var drive = OpticalDrive.Open(path);
        using DriveLock held = drive.WaitForLock("Look");
        return held.GetDisc();
    }

    private static Disc Agreed(Rig rig)
    {
        Disc known = rig.Open().GetStatus().Disc, read = Look(rig.Path);
        Assert.Equal(known, read is null ? null : read with { Fingerprint = null });
        return read;
    }
}
