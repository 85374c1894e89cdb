namespace DiscLock.Tests.Contract;

/// <summary>What a back end must do between processes.</summary>
public abstract partial class SharedDriveContract : DriveContract
{
    [Fact]
    public async Task Killed_holder_frees_the_drive()
    {
        using var holder = new Child("probe", "lock", Rig.Path, "Doomed", "pause").Expect("locked");
        (Task<DriveLock> wait, DriveLockException obstacle) = await StartWaiting(Rig.Open());
        Assert.Equal(("Doomed", holder.Pid), (obstacle.Holder.Name, obstacle.Holder.Pid));

        holder.Kill();

        Assert.Equal("Waiter", (await wait.WaitAsync(Child.Deadline)).Drive.Query().CallerName);
    }

    [Fact]
    public void Eight_contending_processes_never_overlap()
    {
        // Each opens one file without sharing it. That fails, and ends the process, if another is inside.
        using var scratch = new Scratch();
        string token = scratch.Image("token"), probe = Child.Resolve("probe");
        DriveLock start = Rig.Open().Lock("Starter");
        List<Child> contenders = [.. Enumerable.Range(0, 8).Select(_ => new Child("disclock", "run", Rig.Path, "--", probe, "file", token, "None", "sleep", "50"))];
        try
        {
            contenders.ForEach(contender => contender.ExpectError("waiting"));
            start.Dispose();
            contenders.ForEach(contender => contender.Finish().Prints("opened", "slept"));
        }
        finally
        {
            contenders.ForEach(contender => contender.Dispose());
        }
    }

    [Fact]
    public void Library_holder_keeps_out_even_its_own_children()
    {
        using DriveLock held = Rig.Open().Lock("Parent");

        Assert.StartsWith("Busy: ", Child.Probe("lock", Rig.Path, "Child").Out);
        Child.Disclock("run", "-n", Rig.Path, "--", Child.Resolve("probe")).Is(75, "\"Parent\"");
    }

    [Fact]
    public void Sample_images_the_disc_byte_for_byte()
    {
        Need.SkipUnless(Rig.Content is not null, "needs a disc whose bytes are known");
        using var scratch = new Scratch();

        Child.Run("ImageDisc", Rig.Path, scratch["copy.iso"]).Is(0, "100%");

        Assert.Equal(Rig.Content, File.ReadAllBytes(scratch["copy.iso"]));
    }
}

public sealed class VirtualContract : DriveContract
{
    protected override Rig CreateRig() => new VirtualRig();
}

public sealed class ImageContract : SharedDriveContract
{
    protected override Rig CreateRig() => new ImageRig();
}
