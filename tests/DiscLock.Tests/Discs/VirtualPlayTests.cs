using Microsoft.Extensions.Time.Testing;

namespace DiscLock.Tests.Discs;

/// <summary>The mishaps that a user's tests can stage, through the public API alone. The clock moves only when a test moves it.</summary>
public sealed class VirtualPlayTests : IDisposable
{
    private const int Sector = DriveLock.SectorSize;

    private static readonly TimeSpan Hour = TimeSpan.FromHours(1);

    private readonly FakeTimeProvider clock = new();
    private readonly VirtualDrive device;
    private readonly OpticalDrive drive;
    private readonly SemaphoreSlim waits = new(0);

    public VirtualPlayTests()
    {
        device = new VirtualDrive(null, clock);
        drive = device.Open();
    }

    public void Dispose()
    {
        drive.Dispose();
        waits.Dispose();
    }

    [Fact]
    public void Drive_that_never_had_a_disc_stays_empty()
    {
        using DriveLock held = drive.Lock("Test");

        device.Insert();
        held.Eject();
        held.Load();

        Assert.False(device.HasDisc);
        Assert.Equal(DriveLockReason.NoDisc, Assert.Throws<DriveLockException>(() => held.GetSectorCount()).Reason);
    }

    [Fact]
    public void Disc_spins_up_after_each_insertion()
    {
        using DriveLock held = drive.Lock("Test");
        device.Insert(VirtualDisc.Data("A").WithSpinUp(Hour));
        for (int i = 0; i < 2; i++)
        {
            clock.Advance(Hour - TimeSpan.FromTicks(1));
            Assert.Equal((2, 0x04, 0x01), Sense(Send(held, [0, 0, 0, 0, 0, 0])));
            Assert.Null(drive.GetStatus().Disc);

            clock.Advance(TimeSpan.FromTicks(1));
            Assert.True(Send(held, [0, 0, 0, 0, 0, 0]).IsGood);
            held.Eject();
            held.Load();
        }
    }

    [Fact]
    public async Task Wait_for_a_disc_ends_when_the_clock_has_spun_it_up()
    {
        device.Insert(VirtualDisc.Data("A").WithSpinUp(TimeSpan.FromSeconds(40)));
        Task<DriveLock> locking = await Waiter(new() { WithDisc = true, Waiting = Waits });

        clock.Advance(TimeSpan.FromSeconds(40));

        using DriveLock held = await locking.WaitAsync(Child.Deadline);
        Assert.Equal("A", held.GetDisc().Label);
        Assert.Equal(clock.GetUtcNow(), drive.Query().Owner.Since);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(24 * 30)]
    public async Task Timeout_runs_on_the_drives_clock(int hours)
    {
        // The clock moves while the waiter is going to sleep, or after: many rounds meet both.
        for (int i = 0; i < 100; i++)
        {
            Task<DriveLock> locking = await Waiter(new() { WithDisc = true, Timeout = hours * Hour, Waiting = Waits });
            clock.Advance((hours * Hour) - TimeSpan.FromSeconds(1));
            Assert.False(locking.IsCompleted);

            clock.Advance(TimeSpan.FromSeconds(1));

            Assert.Contains("has no disc", (await Assert.ThrowsAsync<DriveLockException>(() => locking.WaitAsync(Child.Deadline))).Message);
        }
    }

    [Fact]
    public void Clock_that_moves_by_itself_ends_a_blocking_wait()
    {
        clock.AutoAdvanceAmount = TimeSpan.FromSeconds(1);
        using OpticalDrive rival = device.Open();
        using DriveLock held = rival.Lock("Rival");

        Assert.Equal("Rival", Assert.Throws<DriveLockException>(() => drive.WaitForLock("Test", new LockOptions { Timeout = Hour })).Holder.Name);
        Assert.InRange(clock.GetUtcNow() - clock.Start, Hour, Hour * 1.01);
    }

    [Fact]
    public async Task Wait_gives_up_on_a_disc_once_and_the_next_disc_gets_its_time()
    {
        device.Insert(VirtualDisc.Data("A").WithSpinUp(Timeout.InfiniteTimeSpan));
        Task<DriveLock> locking = await Waiter(new() { WithDisc = true, Waiting = Waits });
        clock.Advance(TimeSpan.FromMinutes(1));
        using DriveLock held = await locking.WaitAsync(Child.Deadline);
        clock.AutoAdvanceAmount = TimeSpan.FromSeconds(1);
        Assert.Equal(DiscKind.Unreadable, held.GetDisc().Kind);

        device.Insert(VirtualDisc.Data("B").WithSpinUp(TimeSpan.FromSeconds(20)));

        Assert.Equal("B", held.GetDisc().Label);
    }

    [Fact]
    public void Started_program_is_told_of_the_disc_that_was_read()
    {
        Need.Linux();
        device.Insert(VirtualDisc.Data("-A/B", medium: DiscMedium.Dvd));
        using DriveLock held = drive.Lock("Test");
        string Told()
        {
            using var shell = held.Start(new("/bin/sh", ["-c", "echo $DISCLOCK_DISC $DISCLOCK_MEDIUM $DISCLOCK_LABEL"]) { RedirectStandardOutput = true });
            return shell.StandardOutput.ReadToEnd().Trim();
        }

        Assert.Empty(Told());
        held.GetDisc();
        Assert.Equal("data dvd _A_B", Told());
        held.Eject();
        Assert.Empty(Told());
    }

    [Fact]
    public void Read_waits_for_a_spin_up_by_the_drives_clock()
    {
        clock.AutoAdvanceAmount = TimeSpan.FromSeconds(1);
        using DriveLock held = drive.Lock("Test");

        device.Insert(VirtualDisc.Data("A", 20).WithSpinUp(TimeSpan.FromSeconds(20)));
        Assert.Equal(20, held.GetSectorCount());

        device.Insert(VirtualDisc.Data("A").WithSpinUp(Hour));
        Assert.Contains("not ready", Assert.Throws<DriveLockException>(() => held.GetSectorCount()).Message);
    }

    [Fact]
    public void Bad_sector_fails_only_the_reads_that_include_it()
    {
        VirtualDisc disc = VirtualDisc.Data("A").WithReadError(40);
        device.Insert(disc);
        using DriveLock held = drive.Lock("Test");
        byte[] before = new byte[40 * Sector], after = new byte[23 * Sector];

        held.ReadSectors(0, before);
        held.ReadSectors(41, after);
        var failure = Assert.Throws<DriveLockException>(() => held.ReadSectors(39, new byte[2 * Sector]));
        ScsiResult raw = Send(held, [0x28, 0, 0, 0, 0, 38, 0, 0, 4, 0], new byte[4 * Sector]);

        Assert.Equal(disc.Sectors[..before.Length].ToArray(), before);
        Assert.Equal(disc.Sectors[^after.Length..].ToArray(), after);
        Assert.Equal((DriveLockReason.IoError, false), (failure.Reason, failure.IsDiscChange));
        Assert.Equal((3, 0x11, 0), Sense(raw));
        Assert.Equal([0xF0, 0, 3, 0, 0, 0, 40], raw.Sense[..7].ToArray());
    }

    [Fact]
    public void Weak_sector_is_read_after_its_failures()
    {
        device.Insert(VirtualDisc.Data("A").WithReadError(3, times: 2));
        NtStatus Read() => drive.Read(3, new byte[Sector]).Status;

        Assert.Equal([NtStatus.IoDeviceError, NtStatus.IoDeviceError, NtStatus.Success], [Read(), Read(), Read()]);
    }

    [Fact]
    public void Stuck_tray_keeps_its_disc()
    {
        device.Insert(VirtualDisc.Blank());
        using DriveLock held = drive.Lock("Test");

        device.EjectFails = true;
        Assert.Contains("tray is stuck", Assert.Throws<DriveLockException>(held.Eject).Message);
        Assert.True(device.HasDisc);

        device.EjectFails = false;
        held.Eject();
        Assert.False(device.HasDisc);
    }

    [Fact]
    public void Audio_cd_has_a_table_of_contents_and_sound_but_no_data()
    {
        device.Insert(VirtualDisc.Audio([4500, 76]));
        using DriveLock held = drive.Lock("Test");
        byte[] table = new byte[100], sound = new byte[2352];

        ScsiResult result = Send(held, [0x43, 2, 0, 0, 0, 0, 0, 0, 100, 0], table);

        Assert.Equal([0, 26, 1, 2, 0, 0x10, 1, 0, 0, 0, 2, 0, 0, 0x10, 2, 0, 0, 1, 2, 0, 0, 0x10, 0xAA, 0, 0, 1, 3, 1], table[..result.Transferred]);
        Assert.Equal(2352, Send(held, [0xBE, 4, 0, 0, 0, 2, 0, 0, 1, 0x10, 0, 0], sound).Transferred);
        Assert.Equal(2 * 2352, BitConverter.ToInt32(sound));
        Assert.Equal((5, 0x21, 0), Sense(Send(held, [0xBE, 4, 0, 0, 0x11, 0xE0, 0, 0, 1, 0x10, 0, 0], sound)));
        Assert.Contains("not a data track", Assert.Throws<DriveLockException>(() => held.ReadSectors(0, new byte[Sector])).Message);
    }

    [Fact]
    public void No_command_makes_the_drive_throw()
    {
        VirtualDisc[] discs = [VirtualDisc.Data("A").WithReadError(1), VirtualDisc.Audio([3, 4], "A"), VirtualDisc.Audio([3]), VirtualDisc.Blank(), VirtualDisc.Unreadable()];
        byte[] operations = [0x00, 0x12, 0x1B, 0x25, 0x28, 0x43, 0x46, 0x51, 0xA8, 0xBE];
        var random = new Random(20260105);
        using DriveLock held = drive.Lock("Test");
        for (int i = 0; i < 20_000; i++)
        {
            device.Insert(discs[random.Next(discs.Length)]);
            byte[] cdb = [operations[random.Next(operations.Length)], .. random.GetItems<byte>([0, 0, 0, 0, 0, 0, 0, 1, 2, 0x10, 0xAA, 0xFF], random.Next(5, 16))];
            byte[] data = new byte[random.Next(2) * random.Next(5000)];

            Assert.InRange(Send(held, cdb, data).Transferred, 0, data.Length);
        }
    }

    [Fact]
    public void Script_answers_what_it_wants_and_leaves_the_rest()
    {
        device.Insert(VirtualDisc.Data("A"));
        using DriveLock held = drive.Lock("Test");
        byte[] written = null;
        device.Script = (cdb, data) =>
        {
            written = cdb[0] == 0x2A ? data.ToArray() : written;
            return cdb[0] switch
            {
                0x2A => new ScsiResult(0, data.Length),
                0x25 => ScsiResult.Failure(4, 0x09, 0x02),
                0x12 => new ScsiResult(0, data.Length + 1),
                0x1B => throw new DriveLockException(DriveLockReason.IoError, "timed out"),
                _ => null,
            };
        };

        Assert.Equal(2, held.SendCommand([0x2A, 0, 0, 0, 0, 0, 0, 0, 1, 0], ScsiDirection.Out, [7, 8], Hour).Transferred);
        Assert.Equal([7, 8], written);
        Assert.Contains("sense 4/09/02", Assert.Throws<DriveLockException>(() => held.GetSectorCount()).Message);
        Assert.Contains("has room for 36", Assert.Throws<InvalidOperationException>(() => Send(held, [0x12, 0, 0, 0, 36, 0], new byte[36])).Message);
        Assert.Equal("timed out", Assert.Throws<DriveLockException>(held.Eject).Message);
        Assert.True(Send(held, [0, 0, 0, 0, 0, 0]).IsGood);
    }

    [Fact]
    public void Later_warnings_are_raised_once_each()
    {
        using DriveLock held = drive.Lock("Test");
        List<(object, string)> heard = [];
        device.Warn("early");
        held.WarningAdded += (sender, warning) => heard.Add((sender, warning));

        Array.ForEach(["late", "early", "late", "last"], device.Warn);

        Assert.Equal([(held, "late"), (held, "last")], heard);
        Assert.Equal(["early", "late", "last"], held.Warnings);
    }

    [Fact]
    public void Handler_that_throws_does_not_upset_the_lock()
    {
        using DriveLock held = drive.Lock("Test");
        held.WarningAdded += (_, _) => throw new FormatException("oops");

        device.Warn("late");

        Assert.Equal(["late", "a handler of WarningAdded threw FormatException: oops"], held.Warnings);
    }

    [Fact]
    public void Impossible_scenes_are_refused()
    {
        Action[] scenes =
        [
            () => VirtualDisc.Data(new string('é', 17)),
            () => VirtualDisc.Data("A", sectors: 17),
            () => VirtualDisc.Data("A", int.MaxValue),
            () => VirtualDisc.Blank((DiscMedium)9),
            () => VirtualDisc.Audio([]),
            () => VirtualDisc.Audio([0]),
            () => VirtualDisc.Audio([int.MaxValue, int.MaxValue]),
            () => VirtualDisc.Audio([.. Enumerable.Repeat(300, 99)], "ONE TOO MANY"),
            () => VirtualDisc.Data("A").WithReadError(64),
            () => VirtualDisc.Data("A").WithReadError(1, times: 0),
            () => VirtualDisc.Blank().WithSpinUp(-Hour),
            () => ScsiResult.Failure(16, 0),
            () => _ = new ScsiResult(0, -1),
        ];

        Assert.All(scenes, scene => Assert.ThrowsAny<ArgumentException>(scene));
        Assert.Throws<InvalidOperationException>(() => device.Warn("nobody holds it"));
    }

    private static ScsiResult Send(DriveLock held, byte[] cdb, byte[] data = null) =>
        held.SendCommand(cdb, data is { Length: > 0 } ? ScsiDirection.In : ScsiDirection.None, data, Hour);

    private static (int, int, int) Sense(ScsiResult result) => (result.SenseKey, result.Asc, result.Ascq);

    private void Waits(DriveLockException obstacle) => waits.Release();

    /// <summary>Returns once the wait has begun.</summary>
    private async Task<Task<DriveLock>> Waiter(LockOptions options)
    {
        Task<DriveLock> locking = drive.LockAsync("Test", options);
        Assert.True(await waits.WaitAsync(Child.Deadline));
        return locking;
    }
}
