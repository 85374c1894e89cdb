using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>On a desktop it is a service that mounts, outside any job.</summary>
public sealed class UdisksTests : IClassFixture<Udisks>, IDisposable
{
    private const string Mount = "udisksctl mount --no-user-interaction -b \"$1\"";
    private const string Job = $"sh -c '{Mount} && ls /media/*/LAB* && udisksctl unmount --no-user-interaction -b \"$1\"' sh \"$1\"";

    private readonly OpticalRig rig = OpticalRig.At(OpticalRig.Pressed);

    public UdisksTests(Udisks udisks) => udisks.Serve(rig);

    public void Dispose() => rig.Dispose();

    [Fact]
    public void Desktop_mount_is_removed_through_udisks_which_then_cannot_mount_again()
    {
        Sh($"{AsUser} {Mount}", rig.Path).Is(0);
        Assert.Equal("mounted", Status.StateOf(rig.Path));

        using Child run = StartSh($"exec {AsUser} {Recipes.Block("pause the automounter")}".Replace("/dev/sr0", rig.Path).Replace("/usr/local/bin/rip", "sh -c 'echo ripping; read -r _'"));

        run.Expect("ripping");
        Assert.NotEqual(0, Sh($"{AsUser} {Mount}", rig.Path).Code);
        run.Send("").Finish().Is(0);
        Sh($"{AsUser} {Mount}", rig.Path).Is(0);
    }

    [Theory]
    [InlineData("")]
    [InlineData(AsUser)]
    public void Job_mounts_through_udisks_as_it_does_without_the_lock(string who)
    {
        Outcome bare = Sh($"{who} {Job}", rig.Path).Is(0);
        Assert.Contains("data.bin", bare.Out);

        // udisks asks udev to look at the disc, and goes on after 20 s if it cannot.
        using var rule = new UdevRule($"ACTION==\"change\", KERNEL==\"{rig.Name}\", RUN+=\"/bin/touch {rig.Scratch["seen"]}\"");
        Assert.All(["", "--advisory"], options =>
        {
            OpticalRig.Settle();
            File.Delete(rig.Scratch["seen"]);
            Assert.Equal(bare, Sh($"{who} disclock run {options} \"$1\" -- sh -c '\"$@\" && test -e \"$0\"' \"$2\" {Job}", rig.Path, rig.Scratch["seen"]));
        });
    }
}
