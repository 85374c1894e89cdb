using System.Text.Json.Nodes;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>Seeing and naming the drives of a machine that has several.</summary>
public sealed class StationTests : IDisposable
{
    private readonly OpticalRig rig = OpticalRig.At(OpticalRig.Pressed);

    public void Dispose() => rig.Dispose();

    [Fact]
    public void Table_lists_every_drive_with_its_disc_queue_and_holder()
    {
        using Child holder = Hold("--name", "Ripper", rig.Path);
        using Child waiter = new Child("disclock", "run", rig.Path, "--", "true").ExpectError("waiting");

        string[] rows = Disclock("status").Is(0).Out.Split('\n');

        Assert.Matches("^DRIVE +MODEL +LABEL +STATE +FOR +QUEUE +HOLDER$", rows[0]);
        Assert.Equal(3, rows.Count(row => row.StartsWith("/dev/sr", StringComparison.Ordinal)));
        Assert.Single(rows, row => System.Text.RegularExpressions.Regex.IsMatch(row, $@"^{rig.Path} +QEMU QEMU CD-ROM +LAB DISC +locked +\d+ s +1 +""Ripper"" \(disclock, pid {holder.Pid}"));
    }

    [Fact]
    public void Machine_without_drives_says_so_and_shows_an_image()
    {
        const string Hidden = "unshare -m sh -c 'mount -t tmpfs x /sys/dev/block; exec disclock status \"$@\"' sh \"$@\"";

        Assert.Contains("disclock run disc.iso", Sh(Hidden).Is(0).Out);
        Sh(Hidden, "--json").Prints("{\"drives\":[]}");
    }

    [Fact]
    public void One_drive_gets_its_whole_story()
    {
        using var reader = new Child("probe", "open", rig.Generic, "ro", "open", rig.BlockGeneric, "ro", "open", rig.Path, "ro", "flock", "shared", "pause").Expect("ok", "ok", "ok", "ok");

        JsonNode drive = Status.Of(rig.Path);

        Assert.Equal(("open", "LAB DISC", "scsi-0QEMU_QEMU_CD-ROM_LAB-A"), ((string)drive["state"], (string)drive["label"], (string)drive["id"]));
        Assert.Equal([rig.Path, rig.Generic, rig.BlockGeneric], drive["nodes"].Strings());
        Assert.Contains($"/dev/disk/by-id/{drive["id"]}", drive["links"].Strings());
        Assert.Equal(drive["nodes"].Strings(), drive["openers"].Strings("node"));
        Assert.Equal(["true", "false", "false"], drive["openers"].Strings("flock"));
        Assert.Contains($"probe (pid {reader.Pid}): {rig.Path}, flocked", Disclock("status", rig.Path).Out);
        Assert.Contains("outside this container", Sh("unshare -pf --mount-proc disclock status \"$1\"", rig.Path).Out);
    }

    [Fact]
    public void Every_spelling_is_one_drive()
    {
        rig.Mount();
        Sh("cp -a \"$1\" \"$2\"; ln -s \"$3\" /dev/cdrom-test", rig.Generic, rig.Scratch["renamed"], rig.Name).Is(0);
        string[] spellings =
        [
            rig.Name, "/dev/cdrom-test", "cdrom-test", $"/dev/disk/by-id/{Status.Of(rig.Path)["id"]}", rig.Generic, rig.BlockGeneric, rig.Address,
            "0,0,0", "dev=0,0,0", $"dev={rig.Path}", $"dev:{rig.Path}", $"  {rig.Path} ", rig.Scratch["renamed"], rig.MountPoint, $"{rig.MountPoint}/",
        ];

        Assert.All(spellings, spelling => Assert.Equal(rig.Path, (string)Status.Of(spelling)["path"]));
        Disclock(["run", "--ignore-mount", .. spellings, "--", "printenv", "DISCLOCK_DRIVES"]).Prints(rig.Path);
        File.Delete("/dev/cdrom-test");
    }

    [Fact]
    public void Spelling_that_cannot_be_resolved_lists_the_drives_or_its_candidates()
    {
        Disclock("status", "disc:0").Is(66, "MakeMKV", rig.Path);
        Disclock("status", "9,9,9").Is(66, rig.Path);
        Sh("cd \"$1\"; : >\"$2\"; disclock status \"$2\"", rig.Scratch.Folder, rig.Name).Is(66, "ambiguous", rig.Path, rig.Scratch[rig.Name]);
    }

    [Fact]
    public void Status_does_not_hang_on_a_dead_mount()
    {
        using var stuck = new Child("probe", "stuck-mount", rig.Scratch.Subfolder("dead"), "pause").Expect("ok");
        try
        {
            Run("timeout", "-s", "KILL", "2", "stat", "-L", rig.Scratch["dead"]).Is(137);
            Assert.Equal("free", Status.StateOf(rig.Path));
        }
        finally
        {
            stuck.Kill();
            Run("umount", rig.Scratch["dead"]);
        }
    }

    [Fact]
    public void Watch_reports_mounts_discs_and_drives_coming_and_going()
    {
        using var drive = OpticalRig.At(OpticalRig.Sample);
        using Child watch = StartSh($"exec {AsStranger} disclock watch --json").ExpectError("watching");
        void Next(string kind) => Assert.Equal($"{drive.Path} {kind}", JsonNode.Parse(watch.ReadLine()) is var e ? $"{e["path"]} {e["event"]}" : "");
        drive.PollEvery(100);

        drive.Mount();
        Next("mounted");
        drive.Dismount();
        Next("unmounted");
        Disclock("run", drive.Path, "--", "true").Is(0);
        Next("locked");
        Next("unlocked");
        Run("eject", drive.Path).Is(0);
        Next("media-removed");
        Run("eject", "-t", drive.Path).Is(0);
        Next("media-arrived");
        OpticalRig.Settle();
        drive.Unplug();
        Next("removed");
        drive.PlugIn();
        Next("added");
    }
}
