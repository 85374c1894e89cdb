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
}
