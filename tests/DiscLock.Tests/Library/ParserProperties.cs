using System.Text;
using CsCheck;
using DiscLock.Cli.Output;
using DiscLock.Format;
using DiscLock.Linux.Devices;
using DiscLock.Linux.Mounts;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Records;
using DiscLock.Text;

namespace DiscLock.Tests.Library;

/// <summary>Each parser reads back what was written, and survives damage to it. Inputs are up to 300 bytes, of any value.</summary>
public sealed class ParserProperties
{
    private const int Count = 1000;

    private static readonly Gen<string> Hostile = Gen.String[Gen.OneOf(Gen.Char[" \t\n\\()-:,@/019x\0\e"], Gen.Char['a', 'z'], Gen.Char['\u0080', '\u3000']), 0, 40];
    private static readonly Gen<string> Names = Gen.String[Gen.Char["AZaz09 .,:;-_"], 1, 63];

    [Fact]
    public void Any_request_gets_a_status_and_writes_only_what_it_reports() =>
        Gen.Select(Gen.Byte[0, 3], Gen.OneOf(Gen.Byte, Gen.Byte[0, 0], Gen.Byte[65, 90]).Array[0, 300], Gen.Int[0, 100]).Check(Count, request =>
        {
            using OpticalDrive drive = new VirtualDrive().Open();
            byte[] input = [request.Item1, 0, 0, 0, .. request.Item2], output = [.. Enumerable.Repeat((byte)0xEE, request.Item3)];

            IoResult result = drive.DeviceIoControl(Request.Code, input, output);

            Assert.True(Enum.IsDefined(result.Status));
            Assert.All(output[(result.IsSuccess ? result.Information : 0)..], value => Assert.Equal(0xEE, value));
            Assert.Equal(result.IsSuccess && request.Item1 == 1, CallerName.IsValid(drive.Query().CallerName));
        });

    [Fact]
    public void Any_scsi_command_gets_data_or_sense() =>
        Gen.Select(Gen.OneOfConst<byte>(0, 0x12, 0x1B, 0x1E, 0x25, 0x28, 0xA8, 0xFF), Gen.OneOf(Gen.Byte, Gen.Byte[0, 0], Gen.Byte[0, 1]).Array[5, 15], Gen.Int[1, 5000]).Check(Count, command =>
        {
            using DriveLock held = new VirtualDrive().Open().Lock("Fuzz");

            ScsiResult result = held.SendCommand([command.Item1, .. command.Item2], ScsiDirection.In, new byte[command.Item3], Child.Deadline);

            Assert.InRange(result.Transferred, 0, command.Item3);
            Assert.Equal(result.IsGood, result.SenseKey == 0);
        });

    [Fact]
    public void Any_text_makes_a_valid_name_and_a_printable_line() => Hostile.Check(Count, text =>
    {
        Assert.True(CallerName.IsValid(CallerName.From(text + text)));
        Assert.DoesNotContain(Terminal.Printable(text), c => char.IsControl(c) || c is '\u202E' or '\u2028');
    });

    [Fact]
    public void Lock_record_reads_back_fits_a_socket_name_and_survives_damage() =>
        Gen.Select(Names, Gen.Int[0, 0x3FFFFF], Gen.UShort, Gen.Long[0, 253402300799999], Gen.Int[0, 127], Gen.Bool, (name, pid, tag, since, bits, joinable) =>
            new LockRecord(name, pid, tag, since, (Protection)bits, joinable)).Select(Damage).Check(Count, input =>
        {
            Assert.Equal(input.Item1, LockRecord.Parse(input.Item1.ToString()));
            Assert.InRange($"disclock/{new string('k', 16)}/{input.Item1}".Length, 0, AbstractSocket.MaxNameLength);
            if (LockRecord.Parse(input.Item2(input.Item1.ToString())) is { } damaged)
            {
                Assert.True(CallerName.IsValid(damaged.Name) && damaged.Time.Year >= 1970);
            }
        });

    [Fact]
    public void Lock_record_of_format_1_stays_readable()
    {
        var record = new LockRecord("My Burner", 4242, 0x1234, 1767607200000, (Protection)63, Joinable: true);

        Assert.Equal(record, LockRecord.Parse("1AZuNmWkAEjS_ABCS/My Burner"));
        Assert.Equal("1AZuNmWkAEjS_ABCS/My Burner", record.ToString());
    }

    [Fact]
    public void Spelling_of_a_scsi_address_reads_back_under_any_dressing() =>
        Gen.Select(Gen.Int[0, 99999].Array[4], Gen.OneOfConst("", "dev=", "dev:", "  dev= "), Damage).Check(Count, input =>
        {
            (int[] n, string prefix, Func<string, string> damage) = input;
            Assert.Equal((n[0], n[1], n[2], n[3]), Spelling.ScsiAddress(Spelling.Bare($"{prefix}{string.Join(':', n)} ")));
            Assert.Equal((n[0], null, n[1], n[2]), Spelling.ScsiAddress(Spelling.Bare($"{prefix}{string.Join(',', n[..3])}")));
            string damaged = Spelling.Bare(damage(string.Join(':', n)));
            Assert.True(Spelling.ScsiAddress(damaged) is null || damaged.TrimEnd('\0').All(c => char.IsAsciiDigit(c) || c is ':' or ',' or '\0'));
        });

    [Fact]
    public void Mount_point_reads_back_whatever_its_characters() => Gen.Select(Hostile, Damage).Check(Count, input =>
    {
        string escaped = string.Concat(input.Item1.Select(c => c is ' ' or '\t' or '\n' or '\\' ? $"\\{Convert.ToString(c, 8).PadLeft(3, '0')}" : $"{c}"));
        string line = $"36 35 11:0 / /{escaped} ro,nosuid shared:1 master:2 - iso9660 /dev/sr0 ro\n";

        Mount mount = Assert.Single(MountTable.Parse(line));

        Assert.Equal(($"/{input.Item1}", "11:0", "iso9660"), (mount.Path, mount.Device.ToString(), mount.Type));
        Assert.InRange(MountTable.Parse(input.Item2(line)).Count, 0, 1);
    });

    [Fact]
    public void Process_line_reads_back_whatever_its_command() => Gen.Select(Hostile, Damage).Check(Count, input =>
    {
        string line = $"7 ({input.Item1}) S 42 7 7 0 -1 4194304 1 0 0 0 0 0 0 0 20 0 1 0 65539 100 1";

        Assert.Equal(new ProcessInfo(input.Item1, false, 42, 65539) { Group = 7, Session = 7, IsAsleep = true }, ProcessInfo.Parse(line));
        Assert.Equal(3, ProcessInfo.Parse(line).StartTag);
        Assert.True(ProcessInfo.Parse(input.Item2(line)) is null or { Parent: >= 0 });
    });

    [Fact]
    public void Kernel_tables_read_back_and_survive_damage() => Gen.Select(Gen.UInt[0, 4095], Gen.Int[1, 0x3FFFFF], Damage).Check(Count, input =>
    {
        (uint major, int pid, Func<string, string> damage) = input;
        string locks = $"1: FLOCK  ADVISORY  READ {pid} {major:x2}:1f:77 0 EOF\n1: -> FLOCK  ADVISORY  WRITE 9 00:05:1 0 EOF\n";
        string sockets = $"0000000000000000: 00000002 00000000 00010000 0001 01 {pid,5} @disclock/11:0/a @b\n";
        string status = $"Name:\tx\nUid:\t1\t2\t3\t{pid}\nGid:\t1\t2\t3\t{major}\nGroups:\t24 {major} \nCapEff:\t00000000000000ff\n";
        string uevent = $"change@/x\0ACTION=change\0SUBSYSTEM=block\0MAJOR={major}\0MINOR={pid}\0DISK_MEDIA_CHANGE=1\0";

        Assert.Equal(new FlockEntry(pid, true, new(major, 31), 77), Assert.Single(FlockTable.Parse(locks)));
        Assert.Equal(new SocketName("disclock/11:0/a @b", (ulong)pid, null), Assert.Single(SocketNames.ParseProcNet(sockets, "disclock/11:0/")));
        Assert.Equivalent(new Credentials((uint)pid, major, [24, major], 255), Credentials.Parse(status));
        Assert.Equal(new Uevent(new(major, (uint)pid), "change", false, true), Uevent.Parse(Encoding.Latin1.GetBytes(uevent)));
        Assert.InRange(FlockTable.Parse(damage(locks)).Count, 0, 2);
        Assert.All(SocketNames.ParseProcNet(damage(sockets), "disclock/11:0/"), named => Assert.StartsWith("disclock/11:0/", named.Name));
        Assert.True(Credentials.Parse(damage(status)) is null or { Groups: not null });
        Assert.True(Uevent.Parse(Encoding.Latin1.GetBytes($"libudev\0{damage(uevent)}")) is null or { Action: not null });
    });

    [Fact]
    public void Udev_label_reads_back() => Hostile.Check(Count, label =>
    {
        string escaped = string.Concat(Encoding.UTF8.GetBytes(label).Select(b => char.IsAsciiLetter((char)b) ? $"{(char)b}" : $"\\x{b:x2}"));

        Assert.Equal(label, UdevDatabase.Decode(escaped));
        Assert.InRange(UdevDatabase.Decode(label).Length, 0, 3 * label.Length);
    });

    /// <summary>Replaces some stretch of a text with hostile characters.</summary>
    private static Gen<Func<string, string>> Damage => Gen.Select(Gen.Int[0, 200], Gen.Int[0, 20], Hostile, (at, cut, junk) => (Func<string, string>)(text =>
    {
        int start = at % (text.Length + 1);
        return text[..start] + junk[..Math.Min(junk.Length, cut + (at % 2))] + text[Math.Min(start + cut, text.Length)..];
    }));
}
