namespace DiscLock.Tests.EachDisc;

/// <summary>The library's part of serving each disc once.</summary>
public sealed class DiscWatcherTests : IDisposable
{
    private readonly VirtualRig rig = new();
    private readonly OpticalDrive drive;
    private readonly DiscWatcher watcher;

    public DiscWatcherTests()
    {
        drive = rig.Open();
        watcher = new DiscWatcher(drive);
    }

    private static CancellationToken Ending => TestContext.Current.CancellationToken;

    public void Dispose()
    {
        watcher.Dispose();
        rig.Dispose();
    }

    [Fact]
    public void Disc_is_new_until_it_is_marked()
    {
        watcher.WaitForNextDisc(Ending);
        Assert.Equal(DiscChange.Announced, watcher.GetChange());

        watcher.Mark();

        Assert.Equal(DiscChange.None, watcher.GetChange());
        AssertBlocks(watcher.WaitForNextDisc);
        watcher.WaitForDisc(Ending);
    }

    [Fact]
    public async Task Wait_outlasts_an_empty_drive()
    {
        watcher.Mark();
        rig.Device.Remove();
        AssertBlocks(watcher.WaitForDisc);

        Task next = Task.Run(() => watcher.WaitForNextDisc(Ending), Ending);
        rig.Device.Insert();

        await next.WaitAsync(Child.Deadline, Ending);
        Assert.Equal(DiscChange.Emptied, watcher.GetChange());
    }

    [Fact]
    public void Next_disc_counts_once_the_marked_lock_has_ended()
    {
        DriveLock job = rig.Open().Lock("Job");
        watcher.Mark();
        job.Eject();
        job.Load();

        AssertBlocks(watcher.WaitForNextDisc);
        job.Dispose();
        watcher.WaitForNextDisc(Ending);
        Assert.Equal(DiscChange.Announced, watcher.GetChange());
    }

    [Fact]
    public void Strangers_lock_is_left_for_the_caller_to_queue_behind()
    {
        using DriveLock stranger = rig.Open().Lock("Stranger");

        watcher.WaitForNextDisc(Ending);

        Assert.Equal("Stranger", drive.Query().CallerName);
    }

    [Fact]
    public void Unplugging_is_reported()
    {
        watcher.Mark();
        rig.Device.Unplug();

        Assert.Equal(DriveLockReason.Absent, Assert.Throws<DriveLockException>(() => watcher.WaitForNextDisc(Ending)).Reason);
    }

    [Fact]
    public void Image_has_one_disc_and_no_identity()
    {
        using var image = new ImageRig();
        using var own = new DiscWatcher(image.Open());

        own.WaitForNextDisc(Ending);
        own.Mark();

        AssertBlocks(own.WaitForNextDisc);
        Assert.Null(image.Open().Identify());
    }

    private static void AssertBlocks(Action<CancellationToken> wait) => Assert.ThrowsAny<OperationCanceledException>(() =>
    {
        using var soon = new CancellationTokenSource(TimeSpan.FromMilliseconds(100));
        wait(soon.Token);
    });
}
