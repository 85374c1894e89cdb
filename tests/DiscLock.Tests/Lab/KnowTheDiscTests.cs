using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>GetDisc on QEMU's drives and tgt's burners, beside what udev tells the status.</summary>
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

    private static Disc Look(string path)
    {
        using var drive = OpticalDrive.Open(path);
        using DriveLock held = drive.WaitForLock("Look");
        return held.GetDisc();
    }

    private static Disc Agreed(OpticalRig rig)
    {
        Disc known = rig.Open().GetStatus().Disc, read = Look(rig.Path);
        Assert.Equal(known, read is null ? null : read with { Fingerprint = null });
        return read;
    }
}
