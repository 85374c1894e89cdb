using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>Runs the manual's own text, with only its paths changed.</summary>
public sealed class RecipeTests : IDisposable
{
    private readonly OpticalRig rig = OpticalRig.At(OpticalRig.Pressed), second = OpticalRig.At(OpticalRig.Sample);

    public RecipeTests() => WriteProgram("rip", $"echo \"$DISCLOCK_DRIVE $({Bin}/probe open \"$DISCLOCK_DRIVE\" rw,excl)\" >>{rig.Scratch["log"]}");

    private string[] Rips => File.Exists(rig.Scratch["log"]) ? File.ReadAllLines(rig.Scratch["log"]) : [];

    public void Dispose()
    {
        rig.Dispose();
        second.Dispose();
    }

    [Fact]
    public void Every_example_succeeds()
    {
        using var sudoers = new Overlay("/etc/sudoers", "root ALL=(ALL) ALL\nDefaults !pam_acct_mgmt, !pam_session, !fqdn\n");

        Assert.All(Recipes.All.Where(block => block.Name == "example"), block => Sh($"set -e; cd \"$1\"\n{Localized(block.Text)}", rig.Scratch.Folder).Is(0));
    }

    [Fact]
    public void Pool_gives_each_job_a_drive()
    {
        Sh(Recipe("pool")).Is(0);

        Assert.Equal(4, Rips.Length);
        Assert.All(Rips, rip => Assert.Contains(rip, new[] { $"{rig.Path} ok", $"{second.Path} ok" }));
    }

    [Fact]
    public void Udev_rule_starts_one_rip_for_each_disc()
    {
        using var rule = new UdevRule(Recipe("rip from udev"));
        rig.PollEvery(100);
        for (int discs = 1; discs <= 2; discs++)
        {
            Run("eject", rig.Path).Is(0);
            Eventually.True(() => Status.Of(rig.Path)["label"] is null);
            OpticalRig.Settle();
            Run("eject", "-t", rig.Path).Is(0);
            Eventually.True(() => Rips.Length >= discs && Status.StateOf(rig.Path) == "free");

            rig.AwaitAftermath();
            Assert.Equal(Enumerable.Repeat($"{rig.Path} ok", discs), Rips);
        }
    }

    [Fact]
    public void Systemd_unit_serves_each_disc_as_its_user_and_stops_cleanly_in_mid_job()
    {
        // The VM's init is not systemd, so root's user manager stands in for the system's.
        const string Manager = """
            mkdir -p /run/systemd/system "$1/systemd/user" /sys/fs/cgroup/manager; echo $$ >/sys/fs/cgroup/manager/cgroup.procs
            printf '%s\n' "$2" >"$1/systemd/user/rip.service"; echo '[Unit]' >"$1/systemd/user/multi-user.target"
            XDG_RUNTIME_DIR=$1 exec /lib/systemd/systemd --user --unit multi-user.target
            """;
        string runtime = rig.Scratch.Subfolder("runtime"), systemctl = $"XDG_RUNTIME_DIR={runtime} systemctl --user";
        rig.PollEvery(200);
        rig.NeedsReset = second.NeedsReset = true;
        WriteProgram("rip", """
            echo "$DISCLOCK_LABEL $(id -un)" >>log
            [ "$DISCLOCK_LABEL" != "NEXT DISC" ] || { sleep 1000 & trap "echo stopped >>log; kill $!; exit 1" TERM; echo waiting >>log; wait; }
            """);
        try
        {
            using Child manager = StartSh(Manager, runtime, Recipe("the unit").Replace("ripper", "nobody").Replace("/srv/rips", rig.Scratch.Folder));
            Eventually.True(() => Sh($"{systemctl} is-active multi-user.target").Code == 0);
            Sh($"{systemctl} enable --runtime --now rip").Is(0, "multi-user.target.wants");
            Eventually.True(() => rig.IsTrayOpen && second.IsTrayOpen);
            rig.Operate("insert", "next");
            Eventually.True(() => Rips.Contains("waiting"));

            Sh($"{systemctl} stop rip && {systemctl} show --value -p Result rip").Prints("success");

            Assert.Equal(["DISCLOCK_SAMPLE nobody", "LAB DISC nobody", "NEXT DISC nobody", "waiting", "stopped"], [.. Rips[..2].Order(), .. Rips[2..]]);
            Assert.Equal((false, "free"), (rig.IsTrayOpen, Status.StateOf(rig.Path)));
        }
        finally
        {
            Directory.Delete("/run/systemd/system");
        }
    }

    [Fact]
    public void Routing_gives_audio_to_cdparanoia_and_data_to_ddrescue()
    {
        rig.NeedsReset = second.NeedsReset = true;
        using var usb = UsbDrive.Unplugged();
        usb.Set("spin-up=2");
        usb.Insert("audio");
        using Child station = StartSh($"cd \"$1\"; exec {AsUser} sh -c \"$2\"", rig.Scratch.Folder, Recipe("routing"));
        Eventually.True(() => rig.IsTrayOpen && second.IsTrayOpen);

        usb.PlugIn();
        usb.Await("open");

        Sh("cd \"$1\"; for track in disc-*/*.wav; do tail -c +45 \"$track\" | md5sum; done", rig.Scratch.Folder).Prints($"{usb.Checksum(1)}  -", $"{usb.Checksum(2)}  -");
        Sh("cmp \"$1\"/LAB*/disc.iso \"$2\" && cmp \"$1\"/DISCLOCK*/disc.iso \"$3\"", rig.Scratch.Folder, OpticalRig.Disc("pressed"), OpticalRig.Disc("sample")).Is(0);
        Assert.Equal(3, Directory.GetDirectories(rig.Scratch.Folder).Length);
    }

    [Fact]
    public void Burning_writes_each_blank_once_and_leaves_other_discs_in()
    {
        using var burner = UsbDrive.Plug();
        burner.Set("slide-back=0.5");
        File.Copy(OpticalRig.Disc("pressed"), rig.Scratch["disc.iso"]);
        using Child station = StartSh($"cd \"$1\"; exec {AsUser} sh -c \"$2\" 2>&1", rig.Scratch.Folder, Recipe("burning"));
        string Next()
        {
            string line;
            while (!(line = station.ReadLine()).StartsWith($"disclock: {burner.Path}", StringComparison.Ordinal))
            {
            }

            return line;
        }

        foreach (string medium in new[] { "cd", "dvd" })
        {
            burner.Insert("blank", $"medium={medium}");

            Assert.Contains("job started", Next());
            Assert.Contains("exit code 0", Next());
            Assert.Contains("passed over", Next());
            Run("sg_dd", $"if={burner.Generic}", $"of={rig.Scratch[medium]}", "bs=2048", "bpt=16", $"count={rig.Content.Length / 2048}").Is(0);
            Assert.Equal(rig.Content, File.ReadAllBytes(rig.Scratch[medium]));
        }

        Assert.Equal((2, false, false), (burner.Ejects, rig.IsTrayOpen, second.IsTrayOpen));
    }

    [Theory]
    [InlineData("")]
    [InlineData("--enforce")]
    public void Udev_rule_starts_no_second_rip_of_a_disc_that_came_during_a_job(string options)
    {
        using var rule = new UdevRule(Recipe("rip from udev"));
        rig.NeedsReset = true;
        using Child job = StartSh($"exec disclock run {options} \"$1\" -- {UdevAfterReleaseTests.ChangingJob}", rig.Path).Expect("changed");

        job.Send("").Finish().Is(0);

        Eventually.True(() => rig.UdevLabel == "NEXT_DISC");
        rig.NoticeEvents();
        Assert.InRange(Rips.Length, 0, 1);
    }

    [Theory]
    [InlineData("")]
    [InlineData(AsUser)]
    public void Station_rips_each_disc_in_any_drive_once_and_encodes_with_the_drive_free(string who)
    {
        using var third = OpticalRig.At(OpticalRig.Empty);
        OpticalRig[] drives = [rig, second, third];
        Array.ForEach(drives, drive => drive.PollEvery(200));
        Array.ForEach(drives, drive => drive.NeedsReset = true);
        WriteProgram("rip", "probe open \"$DISCLOCK_DRIVE\" rw,excl >\"$1/claim\" && cat \"$DISCLOCK_DRIVE\" >\"$1/image\"");

        // No encoding ever ends, so each later rip shows that none keeps a drive.
        WriteProgram("encode", "echo \"$(cat \"$1/claim\") $(md5sum <\"$1/image\")\"; exec sleep 1000");
        using Child station = StartSh($"cd \"$1\"; exec {who} sh -c \"$2\"", rig.Scratch.Folder, Recipe("station"));
        string Ripped(string disc) => $"ok {Sh("md5sum <\"$1\"", OpticalRig.Disc(disc)).Out}";

        Assert.Equal(new[] { Ripped("pressed"), Ripped("sample") }.Order(), new[] { station.ReadLine(), station.ReadLine() }.Order());
        Assert.True(rig.IsTrayOpen && second.IsTrayOpen);
        rig.Operate("insert", "next");
        station.Expect(Ripped("next"));
        third.Operate("reset", "udf");
        station.Expect(Ripped("udf"));

        Assert.All(drives, drive => Disclock("run", "-w", "30", drive.Path, "--", "true").Is(0));
        Assert.Equal(4, Directory.GetDirectories(rig.Scratch.Folder).Length);
    }

    [Fact]
    public void Python_holds_the_drive_for_its_block_alone()
    {
        WriteProgram("rip", "probe open \"$DISCLOCK_DRIVE\" rw,excl pause");
        using Child python = new Child("python3", "-c", $"{Recipe("python")}\nprint('after', flush=True)\ninput()").Expect("ok");

        Assert.Equal(("My ripper", python.Pid), ((string)Status.Of(rig.Path)["owner"]["name"], (int)Status.Of(rig.Path)["owner"]["pid"]));
        Assert.True(Intruder.CannotClaim(rig));
        python.Send("go").Expect("go", "after");

        Disclock("run", "-n", rig.Path, "--", "true").Is(0);
        python.Send("").Finish().Is(0);
    }

    [Fact]
    public void Completion_offers_the_drives_present()
    {
        string[] offered = Run("bash", "-c", "source \"$1\"; COMP_WORDS=(disclock status /dev/); COMP_CWORD=2; _disclock; echo \"${COMPREPLY[*]}\"", "bash", Scratch.Project("disclock.bash")).Out.Split(' ');

        Assert.Equal(Directory.GetFiles("/dev", "sr*").Order(), offered);
    }

    private void WriteProgram(string name, string script) => Sh("printf '#!/bin/sh\\n%s\\n' \"$2\" >\"$1\"; chmod +x \"$1\"", rig.Scratch[name], script).Is(0);

    private string Recipe(string name) => Localized(Recipes.Block(name));

    private string Localized(string text) => text
        .Replace("/dev/sr0", "FIRST").Replace("/dev/sr1", second.Path).Replace("FIRST", rig.Path)
        .Replace("/usr/bin/disclock", $"{Bin}/disclock").Replace("/usr/local/bin", rig.Scratch.Folder);
}
