using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>Whole jobs whose real work is done by a program other than the command.</summary>
[Trait("depends", "kernel")]
public sealed class FrontEndTests
{
    [Theory]
    [InlineData("")]
    [InlineData(AsUser)]
    public void Burn_stays_protected_when_its_python_front_end_is_terminated(string who)
    {
        using var burner = OpticalRig.Burner();
        byte[] image = burner.Content;
        Run("mkfifo", "-m", "666", burner.Scratch["track"]).Is(0);
        string[] frontEnd = Python.Command(
            "subprocess.run(['xorriso', '-as', 'cdrecord', '-tao', 'fs=128k', f'tsize={sys.argv[3]}', f'dev={sys.argv[1]}', '-'], stdin=open(sys.argv[2]))",
            burner.Path,
            burner.Scratch["track"],
            $"{image.Length}");
        using Child run = StartSh($"exec {who} disclock run --name Burn \"$@\"", [burner.Path, "--", .. frontEnd]);
        using (var track = new FileStream(burner.Scratch["track"], FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0))
        {
            // This is more than the pipe and xorriso's buffers hold, so it returns only once the burn has begun.
            track.Write(image, 0, 512 << 10);

            run.Signal("TERM");

            Assert.Equal(128 + 15, run.WaitForExit());
            Run("mount", "-t", "iso9660", "-o", "ro", burner.Path, burner.MountPoint).Is(32, "busy");
            Assert.Contains("busy", Run("xorriso", "-as", "cdrecord", "-tao", $"dev={burner.Path}", OpticalRig.Disc("next")).Err);
            Disclock("run", "-n", burner.Path, "--", "true").Is(75, "\"Burn\" (xorriso");
            track.Write(image.AsSpan(512 << 10));
        }

        Assert.Contains("stays locked: the command left xorriso", run.Finish().Err);
        Disclock("run", "-w", "60", burner.Path, "--", "true").Is(0);
        Assert.Equal(image, burner.ReadBack());
    }

    [Theory]
    [InlineData("$1")]
    [InlineData("$(stat -c %Hr:%Lr \"$1\")")]
    public void Job_maps_the_disc_and_the_claim_is_back_after_it(string device)
    {
        using var rig = OpticalRig.At(OpticalRig.Pressed);
        string script = $"""
            set -e; dmsetup --noudevsync create disc --readonly --table "0 128 linear {device} 0"; dmsetup mknodes disc
            dd if=/dev/mapper/disc bs=1 skip=32769 count=5 status=none; echo; dmsetup --noudevsync remove --retry disc 2>/dev/null; echo removed; read -r _
            """;
        using Child run = new Child("disclock", "run", rig.Path, "--", "sh", "-c", script, "sh", rig.Path).Expect("CD001", "removed");

        Eventually.True(() => Sh("ls -l /proc/$1/fd | grep -c \"$2$\"", $"{Family.Member(run, "keeper")}", rig.Path).Out == "2");

        Assert.True(Intruder.CannotClaim(rig));
        Assert.Empty(run.Send("").Finish().Is(0).Err);
    }
}
