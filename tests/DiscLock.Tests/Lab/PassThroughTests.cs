namespace DiscLock.Tests.Lab;

/// <summary>The library's SCSI commands on the kernel's own drivers.</summary>
public sealed class PassThroughTests : IDisposable
{
    private readonly OpticalRig rig = OpticalRig.At(OpticalRig.Pressed);

    public void Dispose() => rig.Dispose();

    [Fact]
    public void Transfer_above_the_adapters_limit_names_the_limit()
    {
        int limit = int.Parse(File.ReadAllText($"/sys/block/{rig.Name}/queue/max_hw_sectors_kb"), System.Globalization.CultureInfo.InvariantCulture);
        using DriveLock held = rig.Open().Lock("Large");

        var refusal = Assert.Throws<DriveLockException>(
            () => held.SendCommand([0x28, 0, 0, 0, 0, 0, 0, 0x40, 0, 0], ScsiDirection.In, new byte[(limit + 2) * 1024], TimeSpan.FromSeconds(30)));

        Assert.Equal(DriveLockReason.Unsupported, refusal.Reason);
        Assert.Contains($"({limit} KiB)", refusal.Message);
    }

    [Fact]
    public void Disc_that_was_swapped_between_two_reads_is_reported_before_it_is_read()
    {
        byte[] sector = new byte[DriveLock.SectorSize];
        using DriveLock held = rig.Open().Lock("Copy");
        held.ReadSectors(16, sector);

        rig.Operate("reset", "next");

        Assert.Throws<DriveLockException>(() => held.ReadSectors(16, sector));
        held.ReadSectors(16, sector);
        Assert.Equal(File.ReadAllBytes(OpticalRig.Disc("next")).AsSpan(16 * DriveLock.SectorSize, DriveLock.SectorSize).ToArray(), sector);
    }
}
