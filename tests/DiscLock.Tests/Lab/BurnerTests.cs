using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>Unmodified disc programs under <c>run</c>. Each is first shown to fail from outside the lock.</summary>
public sealed class BurnerTests
{
    private const string Xorriso = "xorriso -as cdrecord -tao dev=\"$1\" \"$2\"";
    private const string Growisofs = "growisofs -use-the-force-luke=notray -Z \"$1=$2\"";

    [Theory]
    [InlineData("", Xorriso)]
    [InlineData(AsUser, Xorriso)]
    [InlineData("", Growisofs)]
    [InlineData(AsUser, Growisofs)]
    public void Burned_disc_reads_back_identical(string who, string burn)
    {
        using var rig = OpticalRig.Burner();
        string source = rig.Scratch["source.iso"], copy = rig.Scratch["copy.iso"];
        File.WriteAllBytes(source, rig.Content);
        using (Hold(rig.Path))
        {
            Assert.NotEqual(0, Sh($"{who} {burn}", rig.Path, source).Code);
        }

        Outcome burned = Sh($"ulimit -l unlimited; {who} disclock run \"$1\" -- {burn}", rig.Path, source).Is(0);

        Assert.DoesNotContain("disclock: warning", burned.Err);
        Run("sg_dd", $"if={rig.Generic}", $"of={copy}", "bs=2048", "bpt=16", $"count={rig.Content.Length / 2048}").Is(0);
        Assert.Equal(rig.Content, File.ReadAllBytes(copy));
    }

    [Theory]
    [InlineData("")]
    [InlineData(AsUser)]
    public void Wodim_reads_the_table_of_contents_and_eject_ejects(string who)
    {
        using var rig = OpticalRig.At(OpticalRig.Pressed);
        using (Hold(rig.Path))
        {
            Assert.NotEqual(0, Sh($"{who} eject \"$1\"", rig.Path).Code);
            Assert.False(rig.IsTrayOpen);
        }

        Assert.Contains("track:lout", Sh($"{who} disclock run \"$1\" -- wodim dev=\"$1\" -toc", rig.Path).Is(0).Out);
        Sh($"{who} disclock run \"$1\" -- eject \"$1\"", rig.Path).Is(0);

        Assert.True(rig.IsTrayOpen);
        rig.MoveTray(open: false);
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
    public void Ripping_script_can_use_sudo_to_mount_under_advisory()
    {
        using var rig = OpticalRig.At(OpticalRig.Pressed);
        using var sudoers = new Overlay("/etc/sudoers", "nobody ALL=(ALL) NOPASSWD: ALL\nDefaults !pam_acct_mgmt, !pam_session, !fqdn\n");
        const string Script = "sh -c 'sudo mount -o ro \"$1\" /media && ls /media && sudo umount /media' sh \"$1\"";

        Sh($"{AsUser} disclock run --advisory \"$1\" -- {Script}", rig.Path).Prints("data.bin");
        Sh($"{AsUser} disclock run \"$1\" -- {Script}", rig.Path).Is(1, "no new privileges");
    }

    [Fact]
    public void Yama_that_hides_the_command_causes_a_fallback_and_the_usual_setting_does_not()
    {
        using var rig = OpticalRig.At(OpticalRig.Pressed);
        Outcome Under(int scope) => Sh(
            $"echo {scope} >/proc/sys/kernel/yama/ptrace_scope; {AsUser} disclock run \"$1\" -- probe open \"$1\" rw,excl; echo 0 >/proc/sys/kernel/yama/ptrace_scope", rig.Path);

        Assert.Empty(Under(1).Prints("ok").Err);
        Under(2).Prints("ok").Is(0, "falling back to --advisory", "ptrace_scope is 2");
    }
}
