using System.Text.Json.Nodes;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>A drive with an <c>sg</c> node and no <c>sr</c>, as on a NAS.</summary>
[Trait("depends", "kernel")]
public sealed class SgOnlyTests : IDisposable
{
    private readonly OpticalRig rig = OpticalRig.At(OpticalRig.Pressed);

    public SgOnlyTests() => rig.UnbindSr();

    public void Dispose() => rig.Dispose();

    [Fact]
    public void It_is_listed_once_and_every_spelling_finds_it()
    {
        Assert.Empty(rig.CommandsDuring(() =>
        {
            Assert.Equal(3, Listed().Length);
            Assert.Contains(rig.Generic, Listed());
        }));

        Assert.All([rig.Generic, rig.BlockGeneric, rig.Address], spelling => Assert.Equal(rig.Generic, (string)Status.Of(spelling)["path"]));
        Assert.Equal("QEMU QEMU CD-ROM", (string)Status.Of(rig.Generic)["model"]);
        Assert.Null(Status.Of(rig.Generic)["hasDisc"]);
    }

    [Theory]
    [InlineData("")]
    [InlineData(AsUser)]
    public void Job_gets_the_drive_while_others_are_refused(string who)
    {
        const string Dump = "sgp_dd if=\"$0\" iflag=excl bs=2048 count=16 of=\"$1\" 2>/dev/null; probe open \"$0\" rw,excl close pause";
        using Child job = StartSh($"exec {who} disclock run --name Dumper \"$1\" -- sh -c '{Dump}' \"$1\" \"$2\"", rig.Generic, rig.Scratch["copy"]).Expect("ok", "ok");

        Disclock("run", "-n", rig.Generic, "--", "true").Is(75, "\"Dumper\"");
        Eventually.True(() => Probe("open", rig.Generic, "rw,excl").Out == "EBUSY");
        using Child waiter = new Child("disclock", "run", rig.Address, "--", "printenv", "DISCLOCK_DRIVE").ExpectError("waiting");

        job.Finish().Is(0);
        waiter.Finish().Prints(rig.Generic);
        Assert.Equal(rig.Content[..(16 * 2048)], File.ReadAllBytes(rig.Scratch["copy"]));
    }

    [Fact]
    public void Another_programs_claim_is_busy()
    {
        using Child dumper = new Child("probe", "open", rig.Generic, "rw,excl", "pause").Expect("ok");

        Disclock("run", "-n", rig.Generic, "--", "true").Is(75, $"probe (pid {dumper.Pid})");
    }

    [Fact]
    public void Library_reads_it_and_says_what_the_lock_keeps_out()
    {
        using var drive = OpticalDrive.Open(rig.Generic);
        using DriveLock held = drive.Lock("Library");
        byte[] read = new byte[rig.Content.Length];

        held.ReadSectors(0, read);

        Assert.Equal(rig.Content, read);
        Assert.Equal(Protection.DiscLockUsers | Protection.GenericExclusiveOpens, held.Protection);
    }

    [Fact]
    public void Enforce_refuses_everyone_else()
    {
        using Child job = new Child("disclock", "run", "--enforce", rig.Generic, "--", "probe", "open", rig.Generic, "ro", "pause").Expect("ok");

        Probe("open", rig.Generic, "ro", "open", rig.BlockGeneric, "ro").Prints("EPERM", "EPERM");
        job.Finish().Is(0);
    }

    [Fact]
    public void Watch_reports_its_lock_and_its_removal()
    {
        using Child watch = new Child("disclock", "watch", "--json").ExpectError("watching");

        Disclock("run", rig.Generic, "--", "true").Is(0);
        Assert.Equal([$"{rig.Generic} locked", $"{rig.Generic} unlocked"], [Next(watch), Next(watch)]);
        rig.Unplug();

        Assert.Equal($"{rig.Generic} removed", Next(watch));
    }

    [Fact]
    public void It_stays_one_drive_when_sr_binds()
    {
        using Child holder = Hold("--name", "Before sr", rig.Generic);
        using Child early = new Child("disclock", "run", rig.Generic, "--", "echo", "ran").ExpectError("\"Before sr\"");

        rig.BindSr();

        Assert.Equal(3, Listed().Length);
        Assert.All([rig.Path, rig.Generic], node => Disclock("run", "-n", "--advisory", node, "--", "true").Is(75, "\"Before sr\""));
        Assert.Equal("Before sr", Status.HolderOf(rig.Path));
        Assert.False(early.HasExited);
        holder.Kill();
        early.Finish().Prints("ran");
    }

    [Fact]
    public void Handle_from_before_sr_bound_sees_a_lock_taken_through_sr()
    {
        using var drive = OpticalDrive.Open(rig.Generic);
        rig.BindSr();

        using Child holder = Hold("--advisory", "--name", "Through sr", rig.Path);

        Assert.Equal("Through sr", drive.Query().CallerName);
        Assert.False(drive.TryLock("Second", out _));
    }

    private static string[] Listed() => JsonNode.Parse(Disclock("status", "--json").Is(0).Out)["drives"].Strings("path");

    private static string Next(Child watch)
    {
        JsonNode happened = JsonNode.Parse(watch.ReadLine());
        return $"{happened["path"]} {happened["event"]}";
    }
}
