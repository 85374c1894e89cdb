using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary><c>--unmount</c> for an ordinary user.</summary>
public sealed class UserUnmountTests : IDisposable
{
    private readonly OpticalRig rig = OpticalRig.At(OpticalRig.Pressed);

    public void Dispose() => rig.Dispose();

    [Fact]
    public void Users_own_fstab_mount_is_removed_through_umount()
    {
        using var fstab = new Overlay("/etc/fstab", $"{rig.Path} /media iso9660 ro,user,noauto 0 0\n");
        Sh($"{AsUser} mount /media").Is(0);

        Sh($"{AsUser} disclock run --unmount \"$1\" -- findmnt --source \"$1\"", rig.Path).Is(1);
    }

    [Fact]
    public void Roots_mount_stays_and_the_user_is_told_why()
    {
        rig.Mount();

        Sh($"{AsUser} disclock run --unmount \"$1\" -- true", rig.Path).Is(77, "cannot unmount", "umount said");

        Assert.Equal("mounted", Status.StateOf(rig.Path));
    }

    [Fact]
    public void Desktop_mount_is_removed_through_udisks_which_then_cannot_mount_again()
    {
        const string Services = """
            mkdir -p /run/dbus; mount -t tmpfs x /var/lib/udisks2 2>/dev/null || mount -t tmpfs x /var/lib; mount -t tmpfs x /etc/polkit-1/rules.d
            echo 'polkit.addRule(function (action) { if (action.id.indexOf("filesystem-mount") > 0) return polkit.Result.YES; });' >/etc/polkit-1/rules.d/mount.rules
            dbus-daemon --system --nofork --nopidfile --nosyslog --print-address & wait
            """;
        using Child bus = StartSh(Services);
        bus.ReadLine();
        using var polkit = new Child("/usr/lib/polkit-1/polkitd");
        using var udisks = new Child("/usr/libexec/udisks2/udisksd");
        string mount = $"{AsUser} udisksctl mount --no-user-interaction -b \"$1\"";
        Eventually.True(() => Sh(mount, rig.Path).Code == 0);
        Assert.Equal("mounted", Status.StateOf(rig.Path));

        using Child run = StartSh($"exec {AsUser} {Recipes.Block("pause the automounter")}".Replace("/dev/sr0", rig.Path).Replace("/usr/local/bin/rip", "sh -c 'echo ripping; read -r _'"));

        run.Expect("ripping");
        Assert.NotEqual(0, Sh(mount, rig.Path).Code);
        run.Send("").Finish().Is(0);
        Sh(mount, rig.Path).Is(0);
    }
}
