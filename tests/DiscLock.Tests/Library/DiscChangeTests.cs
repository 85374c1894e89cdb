using DiscLock.Scsi;

namespace DiscLock.Tests.Library;

/// <summary>What reading makes of a change of disc, and of the other news that a drive gives as sense data.</summary>
public sealed class DiscChangeTests
{
    private const int Sector = DriveLock.SectorSize;

    private static readonly ScsiResult Good = new(0, 0);
    private static readonly ScsiResult Changed = Sense(0x70, key: 6, asc: 0x28), Reset = Sense(0x70, key: 6, asc: 0x29), Empty = Sense(0x70, key: 2, asc: 0x3A);

    private readonly DiscAccess access = new();
    private readonly byte[] buffer = new byte[40 * Sector];

    [Fact]
    public void Change_within_one_read_fails_it_at_that_sector() =>
        Assert.Matches("sector 16: the disc was changed", Fails(new Script(Good, Changed)).Message);

    [Fact]
    public void Change_between_reads_fails_the_next_one_and_no_more()
    {
        access.Read(new Script(), 0, buffer);

        Assert.Equal(DriveLockReason.IoError, Fails(new Script(Reset, Changed)).Reason);
        Reads(new Script(Changed));
    }

    [Fact]
    public void Change_after_asking_the_size_fails_the_first_read()
    {
        access.SectorCount(new Script(Changed));

        Assert.Contains("was changed", Fails(new Script(Changed)).Message);
    }

    [Fact]
    public void Disc_that_the_holder_expects_is_read()
    {
        Reads(new Script(Changed));
        access.Load(new Script());
        Reads(new Script(Changed));
        access.Send(new Script(), [0x1B, 0, 0, 0, 2, 0], ScsiDirection.None, [], TimeSpan.FromSeconds(1));
        Reads(new Script(Changed));
        Assert.Equal(DriveLockReason.NoDisc, Fails(new Script(Empty)).Reason);
        Reads(new Script(Changed));
    }

    [Fact]
    public void Bus_reset_is_retried() => Reads(new Script(Good, Reset));

    [Fact]
    public void Recovered_error_succeeds_in_either_sense_format()
    {
        var drive = new Script(Sense(0x70, key: 1, asc: 0x17), new ScsiResult(2, 0, [0x72, 1, 0x18, 0, 0, 0, 0, 0]));

        Reads(drive);

        Assert.Equal(3, drive.Commands);
    }

    [Fact]
    public void Deferred_recovered_error_is_not_taken_for_data() => Reads(new Script(Sense(0x71, key: 1, asc: 0x17)));

    [Fact]
    public void Medium_error_fails() => Assert.Contains("sense 3/11/00", Fails(new Script(Sense(0x70, key: 3, asc: 0x11))).Message);

    [Fact]
    public void Virtual_drive_does_not_splice_two_discs()
    {
        var device = new VirtualDrive(new byte[80 * Sector]);
        using OpticalDrive drive = device.Open();
        using DriveLock held = drive.Lock("Copy");
        held.ReadSectors(0, buffer);

        device.Insert(Enumerable.Repeat((byte)2, 80 * Sector).ToArray());

        Assert.Contains("was changed", Assert.Throws<DriveLockException>(() => held.ReadSectors(40, buffer)).Message);
        held.ReadSectors(0, buffer);
        Assert.Equal(2, buffer[0]);
        device.Insert(new byte[50 * Sector]);
        Assert.Equal(50, held.GetSectorCount());
        held.ReadSectors(0, buffer);
        Assert.Equal(0, buffer[0]);
    }

    private static ScsiResult Sense(byte format, byte key, byte asc) => new(2, 0, [format, 0, key, 0, 0, 0, 0, 10, 0, 0, 0, 0, asc, 0, 0, 0, 0, 0]);

    private DriveLockException Fails(Script drive) => Assert.Throws<DriveLockException>(() => access.Read(drive, 0, buffer));

    private void Reads(Script drive)
    {
        Array.Clear(buffer);
        access.Read(drive, 0, buffer);
        Assert.DoesNotContain((byte)0, buffer);
    }

    /// <summary>Gives these answers, and then GOOD. Data comes with GOOD and with a current RECOVERED ERROR.</summary>
    private sealed class Script(params ScsiResult[] answers) : IScsiTarget
    {
        public string Path => "scripted";

        public int Commands { get; private set; }

        public ScsiResult Send(ReadOnlySpan<byte> cdb, ScsiDirection direction, Span<byte> data, TimeSpan timeout)
        {
            ScsiResult answer = answers.ElementAtOrDefault(Commands++);
            bool hasData = answer.IsGood || (answer.SenseKey == 1 && answer.Sense.Span[0] != 0x71);
            data.Fill(hasData ? (byte)1 : (byte)0);

            // Many adapters report no residue, whatever happened.
            return new ScsiResult(answer.Status, data.Length, answer.Sense.Span);
        }
    }
}
