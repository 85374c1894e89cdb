using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>An ordinary user's script that needs a setuid helper.</summary>
public sealed class SetuidHelperTests : IDisposable
{
    private const string Sudo = "sudo mount -o ro \"$0\" /media && ls /media && sudo umount /media";

    private readonly OpticalRig rig = OpticalRig.At(OpticalRig.Pressed);
    private readonly Overlay sudoers = new("/etc/sudoers", "nobody ALL=(ALL) NOPASSWD: ALL\nDefaults !pam_acct_mgmt, !pam_session, !fqdn\n");

    public void Dispose()
    {
        sudoers.Dispose();
        rig.Dispose();
    }

    [Theory]
    [InlineData("sudo", Sudo)]
    [InlineData("mount", "mount \"$0\" && ls /media && umount /media")]
    public void It_works_under_advisory_and_one_line_says_so_otherwise(string helper, string script)
    {
        using var fstab = new Overlay("/etc/fstab", $"{rig.Path} /media iso9660 ro,users,noauto 0 0\n");
        Outcome Under(string options) => Sh($"{AsUser} disclock run {options} \"$1\" -- sh -c '{script}' \"$1\"", rig.Path);

        Assert.DoesNotContain("disclock", Under("--advisory").Prints("data.bin").Err);
        string notice = Assert.Single(Under("").Err.Split('\n'), line => line.StartsWith("disclock: ", StringComparison.Ordinal));

        Assert.Contains(helper, notice);
        Assert.Contains("--advisory", notice);
    }

    [Theory]
    [InlineData("disclock run --advisory \"$1\" \"$2\" --")]
    [InlineData("sh -c 'disclock lock \"$0\" \"$1\" && shift && \"$@\"' \"$1\" \"$2\"")]
    public void Script_mounts_through_sudo_and_then_burns_fully_protected(string wrapper)
    {
        const string Step = "sh -c \"echo burning; read -r _; growisofs -Z $1=$2 >/dev/null 2>&1\"";
        using var burner = OpticalRig.Burner();
        using Child job = StartSh(
            $"ulimit -l unlimited; exec {AsUser} {wrapper} sh -c '{Sudo} && disclock run \"$1\" -- {Step} && echo burned; read -r _' \"$@\"", rig.Path, burner.Path, OpticalRig.Disc("pressed"));

        job.Expect("data.bin", "burning");
        Assert.True(Intruder.CannotClaim(burner));
        job.Send("").Expect("burned");

        Intruder.CannotLock(burner);
        Probe("open", burner.Path, "ro,excl").Prints("ok");
        job.Send("").Finish().Is(0);
        Assert.Equal(burner.Content, burner.ReadBack());
    }
}
