using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>Who gets a drive that is locked, and who does not.</summary>
[Trait("depends", "kernel")]
public sealed class BurnerTests
{
    [Fact]
    public void Disc_programs_fail_from_outside_the_lock()
    {
        using var burner = OpticalRig.Burner();
        using var rig = OpticalRig.At(OpticalRig.Pressed);
        using Child holder = Hold(burner.Path, rig.Path);

        Assert.Contains("busy", Run("xorriso", "-as", "cdrecord", "-tao", $"dev={burner.Path}", OpticalRig.Disc("pressed")).Err);
        Assert.Contains("unable to O_EXCL", Run("growisofs", "-Z", $"{burner.Path}={OpticalRig.Disc("pressed")}").Err);
        Run("eject", rig.Path).Is(1, "busy");

        Assert.False(rig.IsTrayOpen);
        Assert.Contains("Disc status:           blank", Sh("kill \"$2\"; disclock run \"$1\" -- dvd+rw-mediainfo \"$1\"", burner.Path, $"{holder.Pid}").Out);
    }

    [Theory]
    [InlineData("")]
    [InlineData(AsUser)]
    public void Sample_starts_a_burner_under_its_own_lock(string who)
    {
        using var burner = OpticalRig.Burner();

        // The sample finds this growisofs first, which lets the test look before the real one runs.
        Sh("printf '#!/bin/sh\\necho started; read -r _; exec /usr/bin/growisofs \"$@\"' >\"$1\"; chmod +x \"$1\"", burner.Scratch["growisofs"]).Is(0);
        using Child sample = StartSh($"ulimit -l unlimited; PATH=$3:$PATH; exec {who} BurnDisc \"$1\" \"$2\"", burner.Path, OpticalRig.Disc("pressed"), burner.Scratch.Folder).Expect("started");
        Assert.Equal("Burn disc", Status.HolderOf(burner.Path));
        Assert.True(Intruder.CannotClaim(burner));

        Outcome burned = sample.Send("").Finish().Is(0);

        Assert.Contains($"burner: {burner.Path}: closing session", burned.Out);
        Assert.EndsWith("The disc matches the image.", burned.Out);
        Assert.Equal(burner.Content, burner.ReadBack());
    }

    [Theory]
    [InlineData("")]
    [InlineData(AsUser)]
    public void Command_claims_sg_while_others_cannot(string who)
    {
        using var rig = OpticalRig.At(OpticalRig.Pressed);
        using Child run = StartSh($"exec {who} disclock run \"$1\" -- probe open \"$2\" rw,excl close open-legacy \"$2\" rw,excl close pause", rig.Path, rig.Generic);

        run.Expect("ok", "ok", "ok", "ok");

        Probe("open", rig.Generic, "rw,excl").Prints("EBUSY");
        run.Finish().Is(0);
    }

    [Fact]
    public void Yama_that_hides_the_command_causes_a_fallback_and_the_usual_setting_does_not()
    {
        using var rig = OpticalRig.At(OpticalRig.Pressed);
        Outcome Under(int scope, string who = AsUser) => Sh(
            $"echo {scope} >/proc/sys/kernel/yama/ptrace_scope; {who} disclock run \"$1\" -- probe open \"$1\" rw,excl; echo 0 >/proc/sys/kernel/yama/ptrace_scope", rig.Path);

        Assert.Empty(Under(1).Prints("ok").Err);
        Under(2).Prints("ok").Is(0, "falling back to --advisory", "ptrace_scope is 2");
        Under(2, "setpriv --bounding-set -sys_ptrace").Prints("ok").Is(0, "falling back to --advisory", "ptrace_scope is 2");
        Assert.Empty(Under(2, who: "").Prints("ok").Err);
    }
}
