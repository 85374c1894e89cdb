using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Released;

/// <summary>The released command knows no kinds of disc, and must still pass those who wait for one.</summary>
public sealed class DiscKindBesideReleaseTests
{
    [Fact]
    public void Released_waiter_passes_a_waiter_for_another_kind()
    {
        string released = Release.Command;
        using var rig = new ImageRig();
        using Child holder = Hold(rig.Path);
        using Child picky = new Child("disclock", "run", "--disc", "audio", rig.Path, "--", "true").ExpectError("waiting");
        using Child waiter = new Child(released, "run", rig.Path, "--", "echo", "ran").ExpectError("waiting");

        holder.Kill();

        waiter.Finish().Prints("ran");
        Assert.Empty(Run(released, "run", rig.Path, "--", "true").Is(0).Err);
        Assert.False(picky.HasExited);
    }
}
