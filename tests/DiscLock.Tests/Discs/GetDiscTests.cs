using CsCheck;
using DiscLock.Backend;
using Microsoft.Extensions.Time.Testing;

namespace DiscLock.Tests.Discs;

/// <summary>What GetDisc makes of a drive's answers. The scripted ones are spelled as MMC has them.</summary>
public sealed class GetDiscTests : IDisposable
{
    private const int Sector = DriveLock.SectorSize;
    private const byte TestUnitReady = 0x00, ReadCapacity = 0x25, Read10 = 0x28, ReadToc = 0x43, GetConfiguration = 0x46, ReadDiscInformation = 0x51, ReadDiscStructure = 0xAD;

    private readonly FakeTimeProvider clock = new() { AutoAdvanceAmount = TimeSpan.FromMilliseconds(100) };
    private readonly Dictionary<byte, byte[]> answers = [];
    private readonly VirtualDrive device;
    private readonly OpticalDrive drive;
    private readonly DriveLock held;

    public GetDiscTests()
    {
        device = new VirtualDrive(null, clock) { Script = Scripted };
        drive = device.Open();
        held = drive.Lock("Look");
    }

    public void Dispose() => drive.Dispose();

    [Fact]
    public void Empty_drive_has_no_disc() => Assert.Null(held.GetDisc());

    [Theory]
    [InlineData(DiscMedium.Cd)]
    [InlineData(DiscMedium.Dvd)]
    [InlineData(DiscMedium.Bd)]
    [InlineData(DiscMedium.Unknown)]
    public void Data_and_blank_are_known_on_each_medium(DiscMedium medium)
    {
        Is(new(DiscKind.Data, medium, "Été"), VirtualDisc.Data("Été", medium: medium));
        Is(new(DiscKind.Data, medium), VirtualDisc.Data(null, medium: medium));
        Is(new(DiscKind.Blank, medium), VirtualDisc.Blank(medium));
    }

    [Fact]
    public void Cd_with_any_audio_track_is_audio()
    {
        Is(new(DiscKind.Audio, DiscMedium.Cd), VirtualDisc.Audio([300, 400]));
        Is(new(DiscKind.Audio, DiscMedium.Cd, "EXTRA"), VirtualDisc.Audio([300, 400], "EXTRA"));

        // Mixed mode: the data comes first, and the sound after it.
        answers[ReadToc] = [0, 26, 1, 2, 0, 0x14, 1, 0, 0, 0, 0, 0, 0, 0x10, 2, 0, 0, 0, 0, 40, 0, 0x10, 0xAA, 0, 0, 0, 0, 64];
        Assert.Equal(new(DiscKind.Audio, DiscMedium.Cd, "GAME"), Of(VirtualDisc.Data("GAME")) with { Fingerprint = null });
    }

    [Fact]
    public void Disc_that_the_drive_refuses_is_unreadable_at_once()
    {
        Is(new(DiscKind.Unreadable), VirtualDisc.Unreadable());

        Assert.InRange(Elapsed(), 0, 2);
    }

    [Fact]
    public void Disc_that_never_spins_up_is_unreadable_within_a_minute()
    {
        Assert.Equal(new(DiscKind.Unreadable), Of(VirtualDisc.Data("A").WithSpinUp(Timeout.InfiniteTimeSpan)));

        Assert.InRange(Elapsed(), 50, 60);
    }

    [Fact]
    public void Slow_disc_is_waited_for() => Assert.Equal("SLOW", Of(VirtualDisc.Data("SLOW").WithSpinUp(TimeSpan.FromSeconds(50))).Label);

    [Theory]
    [InlineData(TestUnitReady, DiscKind.Unreadable)]
    [InlineData(ReadToc, DiscKind.Unreadable)]
    [InlineData(Read10, DiscKind.Data)]
    public void Commands_that_time_out_end_within_a_minute(byte slow, DiscKind kind)
    {
        var target = new Stalling(held.Held.Target, clock, slow);
        device.Insert(VirtualDisc.Data("A", 1000));

        Assert.Equal(kind, DiscLock.Discs.DiscReader.Read(target).Kind);
        Assert.InRange(Elapsed(), 20, 60);
    }

    [Fact]
    public async Task Wait_can_be_cancelled()
    {
        clock.AutoAdvanceAmount = TimeSpan.Zero;
        device.Insert(VirtualDisc.Data("A").WithSpinUp(TimeSpan.FromSeconds(5)));
        using var stop = new CancellationTokenSource();
        var asked = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        device.Script = (_, _) =>
        {
            asked.TrySetResult();
            return null;
        };

        Task<Disc> looking = Task.Run(() => held.GetDisc(stop.Token));
        await asked.Task;
        stop.Cancel();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => looking);
    }

    [Fact]
    public void Unplugged_drive_throws()
    {
        device.Insert(VirtualDisc.Data("A"));
        During(command: 5, device.Unplug);

        Assert.Equal(DriveLockReason.Absent, Assert.Throws<DriveLockException>(() => held.GetDisc()).Reason);
    }

    [Fact]
    public void Change_at_any_command_never_mixes_two_discs()
    {
        VirtualDisc first = VirtualDisc.Data("FIRST"), second = VirtualDisc.Data("SECOND", 40, DiscMedium.Dvd);
        Disc expected = Of(second);
        int commands = Sent(first).Count;
        for (int i = 0; i < commands; i++)
        {
            device.Insert(first);
            During(i, () => device.Insert(second));
            Assert.Equal(expected, held.GetDisc());

            device.Insert(first);
            During(i, device.Remove);
            Assert.Null(held.GetDisc());
        }
    }

    [Fact]
    public void Unit_attention_at_any_command_changes_nothing()
    {
        Disc expected = Of(VirtualDisc.Data("A"));
        for (int i = Sent(VirtualDisc.Data("A")).Count - 1; i >= 0; i--)
        {
            int left = i;
            device.Script = (_, _) => left-- == 0 ? ScsiResult.Failure(6, 0x29) : null;
            Assert.Equal(expected, held.GetDisc());
        }
    }

    [Fact]
    public void Stopped_drive_is_started_without_moving_its_tray()
    {
        bool isStarted = false;
        device.Script = (cdb, _) =>
        {
            isStarted |= cdb is [0x1B, _, _, _, 1, _];
            return isStarted ? null : ScsiResult.Failure(2, 0x04, 0x02);
        };

        Assert.Equal("A", Of(VirtualDisc.Data("A")).Label);
    }

    [Fact]
    public void Largest_disc_costs_few_commands_and_none_that_changes_anything()
    {
        answers[ReadCapacity] = [0xFF, 0xFF, 0xFF, 0xFE, 0, 0, 8, 0];

        List<byte> sent = Sent(VirtualDisc.Data("A", 400, DiscMedium.Dvd));

        Assert.InRange(sent.Count, 1, 40);
        Assert.Empty(sent.Except([TestUnitReady, ReadCapacity, Read10, ReadToc, GetConfiguration, ReadDiscInformation, ReadDiscStructure]));
    }

    [Fact]
    public void Read_after_a_look_fails_if_the_disc_was_changed()
    {
        Of(VirtualDisc.Data("A"));
        device.Insert(VirtualDisc.Data("B"));

        Assert.True(Assert.Throws<DriveLockException>(() => held.ReadSectors(0, new byte[Sector])).IsDiscChange);
    }

    [Fact]
    public void Bad_sectors_cost_the_label_only_where_it_lies()
    {
        Assert.Equal("A", Of(VirtualDisc.Data("A").WithReadError(0).WithReadError(20)).Label);
        Assert.Equal(new(DiscKind.Data, DiscMedium.Cd), Of(VirtualDisc.Data("A").WithReadError(16)) with { Fingerprint = null });
    }

    [Theory]
    [InlineData(0x08, 0x00, false, DiscKind.Data)]
    [InlineData(0x0A, 0x00, false, DiscKind.Blank)]
    [InlineData(0x1B, 0x01, false, DiscKind.Data)]
    [InlineData(0x1B, 0x0E, true, DiscKind.Data)]
    [InlineData(0x13, 0x15, false, DiscKind.Blank)]
    [InlineData(0x1A, 0x1E, true, DiscKind.Blank)]
    [InlineData(0x1A, 0x1E, false, DiscKind.Data)]
    [InlineData(0x12, 0x1F, true, DiscKind.Blank)]
    [InlineData(0x43, 0x1E, true, DiscKind.Blank)]
    public void Profile_status_and_content_decide_what_is_blank(byte profile, byte status, bool isZeroed, DiscKind kind)
    {
        answers[GetConfiguration] = [0, 0, 0, 4, 0, 0, 0, profile];
        answers[ReadDiscInformation] = [0, 32, status, .. new byte[31]];

        Assert.Equal(kind, Of(isZeroed ? VirtualDisc.FromImage(new byte[400 * Sector]) : VirtualDisc.Data("A")).Kind);
    }

    [Fact]
    public void Same_disc_is_known_again_and_every_other_differs()
    {
        VirtualDisc[] discs =
        [
            VirtualDisc.Data("A", 1000), VirtualDisc.Data("B", 1000), VirtualDisc.Data("A", 1001), Changed(0), Changed(35), Changed(319), Changed(997),
            VirtualDisc.Audio([300, 400]), VirtualDisc.Audio([400, 300]), VirtualDisc.Audio([300, 401]), VirtualDisc.Audio([700]), VirtualDisc.Audio([300, 400], "A"),
        ];

        Disc[] once = [.. discs.Select(Of)], again = [.. discs.Select(Of)];

        Assert.All(once.Zip(again), pair => Assert.True(pair.First.IsSameAs(pair.Second)));
        Assert.Distinct(once.Select(disc => disc.Fingerprint));
        Assert.All(once, disc => Assert.Matches("^[0-9a-f]{48}$", disc.Fingerprint));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(100)]
    [InlineData(540)]
    [InlineData(997)]
    public void Sector_that_reads_only_at_times_makes_no_other_disc(int sector)
    {
        Disc good = Of(VirtualDisc.Data("A", 1000)), worn = Of(VirtualDisc.Data("A", 1000).WithReadError(sector));

        Assert.NotEqual(good.Fingerprint, worn.Fingerprint);
        Assert.True(good.IsSameAs(worn) && worn.IsSameAs(good));
        Assert.All([VirtualDisc.Data("B", 1000), Changed(16), Changed(770)], other => Assert.False(worn.IsSameAs(Of(other))));
    }

    [Fact]
    public void Disc_of_which_nothing_reads_is_not_taken_for_the_next_of_its_size()
    {
        Disc good = Of(VirtualDisc.Data(null, 1000));
        device.Script = (cdb, _) => cdb[0] == Read10 ? ScsiResult.Failure(3, 0x11) : null;

        Assert.False(held.GetDisc().IsSameAs(good));
    }

    [Fact]
    public void Drive_with_only_the_basic_commands_tells_data_from_unreadable()
    {
        device.Script = (cdb, _) => cdb[0] is TestUnitReady or ReadCapacity or Read10 ? null : ScsiResult.Failure(5, 0x20);
        Assert.Equal(new(DiscKind.Data, Label: "A"), Of(VirtualDisc.Data("A")) with { Fingerprint = null });

        device.Script = (cdb, _) => cdb[0] is TestUnitReady or ReadCapacity ? null : cdb[0] == Read10 ? ScsiResult.Failure(3, 0x11) : ScsiResult.Failure(5, 0x20);
        Assert.Equal(new(DiscKind.Unreadable), held.GetDisc());
    }

    [Fact]
    public void Every_blank_is_new() => Assert.False(Of(VirtualDisc.Blank()).IsSameAs(held.GetDisc()));

    [Fact]
    public void Further_session_gives_its_label_and_another_fingerprint()
    {
        VirtualDisc both = VirtualDisc.FromImage((byte[])[.. VirtualDisc.Data("FIRST", 500).Sectors.Span, .. VirtualDisc.Data("SECOND").Sectors.Span]);
        Disc before = Of(both);

        device.Script = (cdb, data) => cdb is [ReadToc, _, 1, ..] ? Give([0, 10, 1, 2, 0, 0x14, 2, 0, 0, 0, 500 >> 8, 500 & 0xFF], data) : null;
        Disc after = held.GetDisc();

        Assert.Equal(("FIRST", "SECOND"), (before.Label, after.Label));
        Assert.False(before.IsSameAs(after));
    }

    [Theory]
    [InlineData(DiscMedium.Dvd)]
    [InlineData(DiscMedium.Bd)]
    public void Film_is_the_same_before_and_after_a_player_has_authenticated(DiscMedium medium)
    {
        answers[ReadDiscStructure] = [0, 6, 0, 0, 1, 0xFD, 0, 0];
        Disc after = Of(VirtualDisc.Data("FILM", 1000, medium));

        device.Script = (cdb, data) => cdb[0] == Read10 && (cdb[4] << 8) + cdb[5] + cdb[8] > 280 ? ScsiResult.Failure(5, 0x6F, 0x03) : Scripted(cdb, data);

        Assert.True(after.IsSameAs(held.GetDisc()));
    }

    [Fact]
    public void Any_answers_give_a_disc_and_no_error()
    {
        Gen<byte[]> bytes = Gen.OneOf(Gen.Byte, Gen.Byte[0, 4], Gen.Const((byte)0xFF)).Array[0, 40];
        Gen.Select(Gen.OneOfConst(ReadCapacity, ReadToc, GetConfiguration, ReadDiscInformation, ReadDiscStructure), bytes).Array[1, 5].Check(2000, scripted =>
        {
            answers.Clear();
            Array.ForEach(scripted, pair => answers[pair.Item1] = pair.Item2);

            Assert.NotNull(Of(VirtualDisc.Data("A", 18, DiscMedium.Dvd)));
        });
    }

    [Theory]
    [InlineData("Été 2026", false, "Été 2026")]
    [InlineData("../../etc\\x", false, "_._.._etc_x")]
    [InlineData("-rf a-b.c", false, "_rf a-b.c")]
    [InlineData("a\n\e[2J\u007f\u009b", false, "a__[2J__")]
    [InlineData("a:b?", false, "a:b?")]
    [InlineData("C:a*\"<>|?", true, "C_a______")]
    [InlineData("nul.txt", true, "_nul.txt")]
    [InlineData("COM1", true, "_COM1")]
    [InlineData("CONCERT", true, "CONCERT")]
    public void Label_is_made_safe_as_a_file_name(string label, bool forWindows, string safe) => Assert.Equal(safe, SafeName.From(label, forWindows));

    [Fact]
    public void Job_is_told_of_the_disc()
    {
        static string[] Told(Disc disc) => [.. JobEnvironment.For(["/dev/sr0"], disc).Skip(2).Select(variable => $"{variable.Name}={variable.Value}")];

        Assert.Equal(["DISCLOCK_DISC=data", "DISCLOCK_MEDIUM=bd", "DISCLOCK_LABEL=_a_b"], Told(new(DiscKind.Data, DiscMedium.Bd, ".a/b")));
        Assert.Equal(["DISCLOCK_DISC=unreadable", "DISCLOCK_MEDIUM=", "DISCLOCK_LABEL="], Told(new(DiscKind.Unreadable)));
        Assert.Empty(Told(null));
    }

    private static VirtualDisc Changed(int sector)
    {
        byte[] bytes = VirtualDisc.Data("A", 1000).Sectors.ToArray();
        bytes[(sector * Sector) + 100] ^= 1;
        return VirtualDisc.FromImage(bytes);
    }

    private static ScsiResult Give(ReadOnlySpan<byte> answer, Span<byte> data)
    {
        answer = answer[..Math.Min(answer.Length, data.Length)];
        answer.CopyTo(data);
        return new ScsiResult(0, answer.Length);
    }

    private ScsiResult? Scripted(ReadOnlySpan<byte> cdb, Span<byte> data) => answers.TryGetValue(cdb[0], out byte[] answer) ? Give(answer, data) : null;

    private double Elapsed() => (clock.GetUtcNow() - clock.Start).TotalSeconds;

    private Disc Of(VirtualDisc disc)
    {
        device.Insert(disc);
        return held.GetDisc();
    }

    private void Is(Disc expected, VirtualDisc disc)
    {
        Assert.Equal(expected, Of(disc) with { Fingerprint = null });
        Assert.Equal(expected, drive.GetStatus().Disc);
    }

    private List<byte> Sent(VirtualDisc disc)
    {
        List<byte> sent = [];
        device.Script = (cdb, data) =>
        {
            sent.Add(cdb[0]);
            return Scripted(cdb, data);
        };
        Of(disc);
        return sent;
    }

    private void During(int command, Action mishap) => device.Script = (_, _) =>
    {
        if (command-- == 0)
        {
            mishap();
        }

        return null;
    };

    /// <summary>A drive on which one command always takes all the time that it is given.</summary>
    private sealed class Stalling(Scsi.IScsiTarget drive, FakeTimeProvider clock, byte slow) : Scsi.IScsiTarget
    {
        public string Path => drive.Path;

        public TimeProvider Time => clock;

        public ScsiResult Send(ReadOnlySpan<byte> cdb, ScsiDirection direction, Span<byte> data, TimeSpan timeout)
        {
            if (cdb[0] != slow)
            {
                return drive.Send(cdb, direction, data, timeout);
            }

            clock.Advance(timeout);
            throw new DriveLockException(DriveLockReason.IoError, "timed out");
        }
    }
}
