using System.Text;
using DiscLock.Discs;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Discs;

/// <summary>Labels of images that the usual programs made, beside what the real blkid says of them.</summary>
public sealed class LabelTests : IDisposable
{
    private const string Xorriso = "xorriso -as mkisofs -quiet", Genisoimage = "genisoimage -quiet -input-charset utf-8";
    private const string Mkudffs = "mkudffs --utf8 --new-file";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData(Xorriso, "PHOTOS", "PHOTOS")]
    [InlineData(Xorriso, " Two  words ", " Two  words")]
    [InlineData(Xorriso, "", null)]
    [InlineData(Xorriso, "Été à 東京", "Été à 東京")]
    [InlineData(Xorriso, "../a\\b\e[2J", "../a\\b\e[2J")]
    [InlineData(Xorriso + " -J", "Longer than Joliet's 16 letters!", "Longer than Joliet's 16 letters!")]
    [InlineData(Xorriso + " -J", "Été à 東京", "Été à 東京")]
    [InlineData(Xorriso + " -J", "a/b:c", "a/b:c")]
    [InlineData(Xorriso + " -J -iso-level 4", "Three descriptors", "Three descriptors")]
    [InlineData(Xorriso + " -J -b file -no-emul-boot", "Boots first", "Boots first")]
    [InlineData(Genisoimage, "ABCDEFGHIJKLMNOPQRSTUVWXYZ012345", "ABCDEFGHIJKLMNOPQRSTUVWXYZ012345")]
    [InlineData(Genisoimage + " -J", "Holiday in the mountains", "Holiday in the mountains")]
    [InlineData(Genisoimage + " -J", "Grüße", "Grüße")]
    [InlineData(Genisoimage + " -udf", "FILM_DISC_1", "FILM_DISC_1")]
    [InlineData(Genisoimage + " -J -udf", "Grüße aus dem Süden", "Grüße aus dem Süden")]
    public void Iso_label_is_blkids(string maker, string given, string expected) => Assert.Equal(expected, Agreed(Iso(maker, given)));

    [Theory]
    [InlineData("--media-type=dvd", "FILM")]
    [InlineData("--media-type=dvd --udfrev=1.02", "Grüße")]
    [InlineData("--media-type=dvdrw", "東京 2026")]
    [InlineData("--media-type=bdr --udfrev=2.50", "A logical volume may have a name that is far longer than thirty bytes")]
    [InlineData("--media-type=cdr --closed", "Packets")]
    [InlineData("--media-type=hd --blocksize=512", "Small blocks")]
    [InlineData("--media-type=hd --blocksize=1024", "Middling blocks")]
    [InlineData("--media-type=hd --blocksize=4096", "Large blocks")]
    public void Udf_label_is_blkids(string options, string label) => Assert.Equal(label, Agreed(Udf(options, label)));

    [Theory]
    [InlineData("HOLIDAY_2026_IN_THE_ALPS", "Holiday 2026 in ", "Holiday 2026 in THE_ALPS")]
    [InlineData("GR__E_AUS_DEM_SCHWARZWALD", "Grüße aus dem Sc", "Grüße aus dem ScHWARZWALD")]
    [InlineData("_ PARTY AT THE SEASIDE", "🎉 Party at the ", "🎉 Party at the SEASIDE")]
    [InlineData("a:b", "A_B", "a:b")]
    [InlineData("OLD NAME", "Quite another", "Quite another")]
    [InlineData("PLAIN", "", null)]
    public void Two_spellings_are_combined_as_by_blkid(string plain, string joliet, string expected)
    {
        string image = Iso(Genisoimage + " -J", "X");
        Patch(image, (16 * 2048) + 40, Encoding.ASCII.GetBytes(plain.PadRight(32)));
        Patch(image, (17 * 2048) + 40, Encoding.BigEndianUnicode.GetBytes(joliet.PadRight(16)));

        Assert.Equal(expected, Agreed(image));
    }

    [Fact]
    public void Udf_goes_before_iso_9660_unless_it_has_no_anchor()
    {
        string image = Iso(Genisoimage + " -udf", "UDF NAME");
        Patch(image, (16 * 2048) + 40, "ISO"u8.ToArray());
        Assert.Equal("UDF NAME", Agreed(image));

        Patch(image, 256 * 2048, new byte[2048]);
        Assert.Equal("ISO NAME", Agreed(image));
    }

    [Fact]
    public void Damaged_file_system_has_no_label_and_is_data()
    {
        string iso = Iso(Xorriso, "GONE"), udf = Udf("--media-type=dvd", "GONE");
        Patch(iso, (16 * 2048) + 1, "XX"u8.ToArray());
        Patch(udf, (256 * 2048) + 20, [0xFF, 0xFF, 0xFF, 0xFF]);

        Assert.Null(Agreed(iso));
        Assert.Null(Agreed(udf));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData((16 * 2048) + 3)]
    public void Any_file_is_a_data_disc(int bytes)
    {
        File.WriteAllBytes(scratch["short.iso"], File.ReadAllBytes(Scratch.SampleIso)[..bytes]);

        Assert.Null(Ours(scratch["short.iso"]));
    }

    [Fact]
    public void Images_that_differ_only_in_a_files_content_are_told_apart()
    {
        Need.Program("xorriso");
        Disc Made(string name, string content)
        {
            Sh($"cd \"$1\"; printf %s \"$3\" >file; touch -d @0 file; SOURCE_DATE_EPOCH=0 {Xorriso} -V SAME -o \"$2\" file", scratch.Folder, name, content).Is(0);
            return DiscOf(scratch[name]);
        }

        Disc first = Made("1.iso", "one"), copy = Made("2.iso", "one"), other = Made("3.iso", "two");

        Assert.True(first.IsSameAs(copy));
        Assert.False(first.IsSameAs(other));
    }

    /// <summary>The long form: DISCLOCK_FUZZ sets the number of mutants of each image.</summary>
    [Fact]
    public void Mutants_of_real_volumes_never_throw_and_cost_few_reads()
    {
        int rounds = int.Parse(Environment.GetEnvironmentVariable("DISCLOCK_FUZZ") ?? "4000", null);
        string[] images = [Iso(Genisoimage + " -J", "Joliet"), Iso(Genisoimage + " -J -udf", "Bridge"), Udf("--media-type=hd --blocksize=512", "東京, with a long name in 16-bit characters")];
        var random = new Random(20260105);
        foreach (byte[] image in images.Select(File.ReadAllBytes))
        {
            HashSet<string> labels = [];
            for (int i = 0; i < rounds; i++)
            {
                int reads = 0;
                string label = VolumeLabel.Read(sector => ++reads <= VolumeLabel.MostReads ? Mutant(image, sector, random) : throw new InvalidOperationException("too many reads"), 0);
                Assert.True(label is null or { Length: > 0 and <= 126 } && label?.Contains('\0') != true, label);
                labels.Add(label);
            }

            // The mutations do reach the label.
            Assert.Contains(null, labels);
            Assert.InRange(labels.Count, 20, int.MaxValue);
        }
    }

    [Fact]
    public void Endless_descriptors_are_not_followed_for_ever()
    {
        int reads = 0;
        byte[] Endless(long sector)
        {
            reads++;
            byte[] bytes = new byte[2048];
            (sector < 256 ? "\0NSR02"u8 : [sector == 256 ? (byte)2 : (byte)1, 0]).CopyTo(bytes);
            BitConverter.TryWriteBytes(bytes.AsSpan(12), (uint)sector);
            BitConverter.TryWriteBytes(bytes.AsSpan(16), (300L << 32) | uint.MaxValue);
            return bytes;
        }

        Assert.Null(VolumeLabel.Read(Endless, 0));
        Assert.InRange(reads, 100, VolumeLabel.MostReads);
    }

    private static byte[] Mutant(byte[] image, long sector, Random random)
    {
        if (sector >= image.Length / 2048 || random.Next(50) == 0)
        {
            return null;
        }

        // Every field that is read lies in the first 212 bytes of a block.
        byte[] bytes = image[(int)(sector * 2048)..(int)((sector + 1) * 2048)];
        for (int changes = random.Next(12); changes > 0; changes--)
        {
            bytes[(random.Next(2) * random.Next(4) * 512) + random.Next(212)] = (byte)(random.Next(3) switch { 0 => 0, 1 => 0xFF, _ => random.Next(256) });
        }

        return bytes;
    }

    private static void Patch(string image, long offset, byte[] bytes)
    {
        using var file = File.OpenHandle(image, FileMode.Open, FileAccess.Write);
        RandomAccess.Write(file, bytes, offset);
    }

    private static Disc DiscOf(string image)
    {
        using var drive = OpticalDrive.Open(image);
        using DriveLock held = drive.Lock("Labels");
        return held.GetDisc();
    }

    private static string Ours(string image)
    {
        Disc disc = DiscOf(image);
        Assert.Equal((DiscKind.Data, DiscMedium.Unknown), (disc.Kind, disc.Medium));
        return disc.Label;
    }

    /// <summary>The label, on which blkid, GetDisc and the status must agree.</summary>
    private static string Agreed(string image)
    {
        Need.Program("blkid");
        string label = Sh("blkid -p -s LABEL -o value \"$1\"", image).Out is { Length: > 0 } text ? text : null;
        using var drive = OpticalDrive.Open(image);

        Assert.Equal(label, Ours(image));
        Assert.Equal(new Disc(DiscKind.Data, Label: label), drive.GetStatus().Disc);
        return label;
    }

    private string Iso(string maker, string label) => Make(maker, $"cd \"$3\"; head -c 4096 /dev/zero >file; LC_ALL=C.UTF-8 {maker} -V \"$2\" -o \"$1\" .", label);

    private string Udf(string options, string label) => Make(Mkudffs, $"{Mkudffs} {options} --lvid=\"$2\" \"$1\" 4000", label);

    private string Make(string maker, string script, string label)
    {
        Need.Program(maker.Split(' ')[0]);
        string image = scratch[$"{Guid.NewGuid()}.iso"];
        Sh(script, image, label, scratch.Subfolder("files")).Is(0);
        return image;
    }
}
