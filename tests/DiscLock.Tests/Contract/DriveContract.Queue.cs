namespace DiscLock.Tests.Contract;

public abstract partial class DriveContract
{
    [Fact]
    public async Task Waiters_are_listed_and_served_in_the_order_in_which_they_came()
    {
        DriveLock held = Rig.Open().Lock("First");
        using var cancellation = new CancellationTokenSource();
        List<Task<DriveLock>> waits = [];
        for (int i = 0; i < 6; i++)
        {
            waits.Add((await StartWaiting(Rig.Open(), $"Job {i}", i == 2 ? cancellation.Token : default)).Wait);
        }

        Assert.Equal(Enumerable.Range(0, 6).Select(i => $"Job {i}"), held.Drive.GetStatus().Waiters.Select(waiter => waiter.Name));
        await cancellation.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => waits[2].WaitAsync(Child.Deadline));
        waits.RemoveAt(2);
        Assert.Equal(["Job 0", "Job 1", "Job 3", "Job 4", "Job 5"], held.Drive.GetStatus().Waiters.Select(waiter => waiter.Name));

        for (; waits.Count > 0; waits.RemoveAt(0))
        {
            held.Dispose();
            Assert.Same(waits[0], await Task.WhenAny(waits).WaitAsync(Child.Deadline));
            held = await waits[0];
        }

        Assert.Empty(held.Drive.GetStatus().Waiters);
    }

    [Fact]
    public async Task Waiter_whose_callback_blocks_holds_nobody_up_for_good()
    {
        DriveLock held = Rig.Open().Lock("First");
        using ManualResetEventSlim told = new(), resume = new();
        Task<DriveLock> stuck = Rig.Open().LockAsync("Stuck", new LockOptions
        {
            Waiting = _ =>
            {
                told.Set();
                resume.Wait();
            },
        });
        Assert.True(told.Wait(Child.Deadline));
        (Task<DriveLock> next, _) = await StartWaiting(Rig.Open());

        held.Dispose();

        (await next.WaitAsync(Child.Deadline)).Dispose();
        resume.Set();
        await stuck.WaitAsync(Child.Deadline);
    }

    [Fact]
    public void Drive_with_a_disc_satisfies_with_disc()
    {
        using DriveLock held = Rig.Open().Lock("Ripper", new LockOptions { WithDisc = true });

        Assert.Equal("Ripper", held.Drive.Query().CallerName);
    }
}
