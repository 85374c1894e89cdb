using DiscLock.Format;
using DiscLock.Linux.Devices;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Linux;

/// <summary>Kernels, sandboxes and file systems that lack something. strace makes the calls fail as they would there.</summary>
public sealed class OtherSystemTests : IDisposable
{
    private readonly LoopRig rig = LoopRig.Create();

    private string Drive => rig.Path;

    public void Dispose() => rig.Dispose();

    [Fact]
    public void Waiter_and_watch_poll_at_the_usual_pace_where_connect_is_refused()
    {
        Need.Native();
        Need.Program("strace");
        using Child holder = Hold(Drive);
        const string Refusing = "strace -f -o \"$2\" -e trace=connect -e inject=connect:error=EACCES";

        Sh($"{Refusing} disclock run -w 1 \"$1\" -- true", Drive, rig.Scratch["wait"]).Is(75);
        Sh($"{Refusing} timeout 1 disclock watch \"$1\"", Drive, rig.Scratch["watch"]).Is(124);

        Assert.All(["wait", "watch"], log => Assert.InRange(File.ReadLines(rig.Scratch[log]).Count(line => line.Contains("INJECTED")), 1, 30));
    }

    [Fact]
    public void Unmapped_users_record_counts_for_nothing_in_a_user_namespace()
    {
        Need.OtherUser();
        using var drive = OpticalDrive.Open(Drive);
        string record = $"disclock/{drive.Handle.Key}/{new LockRecord("Forged", 1, 0, 0, Protection.DiscLockUsers, Joinable: false)}";
        using Child forger = StartSh($"exec {AsStranger} probe listen \"$1\" pause", record).Expect("ok");

        Assert.Null(Status.In(Sh($"{AsUser} unshare -r disclock status --json \"$1\"", Drive))["owner"]);
        Sh($"{AsUser} unshare -r disclock run -n \"$1\" -- disclock status --quiet \"$1\"", Drive).Is(75);
        Sh($"{AsUser} unshare -r disclock run -n \"$1\" -- true", Drive).Is(0);
    }

    [Fact]
    public void Image_on_a_file_system_without_locks_excludes_with_a_warning()
    {
        Need.Native();
        string image = rig.Scratch.Image();
        using var holder = new Child("probe", "no-file-locks", "spawn", Resolve("disclock"), "hold", "--name", "Remote", image).Expect("ok");
        holder.ExpectError("keeps no locks").ReadLine();

        Probe("no-file-locks", "spawn", Resolve("disclock"), "run", "-n", image, "--", "true").Prints("ok", "exit 75").Is(0, "\"Remote\"");
        Disclock("run", "-n", image, "--", "true").Is(75, "\"Remote\"");
    }

    [Fact]
    public void Partition_is_locked_with_a_flock_on_its_whole_disk()
    {
        Need.Program("addpart");
        string disk = Sh("truncate -s 4M \"$1\" && losetup --find --show --partscan \"$1\"", rig.Scratch["disk"]).Is(0).Out, partition = $"{disk}p1";
        try
        {
            Run("addpart", disk, "1", "2048", "2048").Is(0);
            Probe("open", disk, "ro", "flock", "shared").Prints("ok", "ok");
            using var run = new Child("disclock", "run", partition, "--", "probe", "open", disk, "ro", "flock", "exclusive", "close", "pause").Expect("ok", "ok", "ok");

            Probe("open", disk, "ro", "flock", "shared").Prints("ok", "EAGAIN");

            Assert.Empty(run.Finish().Is(0).Err);
            Run("flock", disk, "disclock", "run", "-n", partition, "--", "true").Is(75, $"{disk} is under an exclusive flock");
        }
        finally
        {
            Run("losetup", "--detach", disk);
        }
    }

    [Theory]
    [InlineData("4.4.302", true)]
    [InlineData("4.19.93", true)]
    [InlineData("4.19.94", false)]
    [InlineData("5.3.18", true)]
    [InlineData("5.4.9", false)]
    [InlineData("5.5.0", false)]
    public void Kernels_that_keep_a_stale_size_are_known(string version, bool isStale) => Assert.Equal(isStale, OldKernels.KeepsStaleSize(Version.Parse(version)));
}
