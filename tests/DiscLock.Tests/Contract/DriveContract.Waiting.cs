namespace DiscLock.Tests.Contract;

public abstract partial class DriveContract
{
    [Fact]
    public async Task Waiter_is_told_who_holds_and_gets_the_lock_on_release()
    {
        DriveLock held = Rig.Open().Lock("First");
        (Task<DriveLock> wait, DriveLockException obstacle) = await StartWaiting(Rig.Open());
        Assert.Equal("First", obstacle.Holder.Name);
        Assert.False(wait.IsCompleted);

        held.Dispose();

        Assert.Equal("Waiter", (await wait.WaitAsync(Child.Deadline)).Drive.Query().CallerName);
    }

    [Fact]
    public async Task Wait_times_out_as_busy()
    {
        using DriveLock held = Rig.Open().Lock("First");
        Task<DriveLock> wait = Rig.Open().LockAsync("Waiter", new LockOptions { Timeout = TimeSpan.FromMilliseconds(50) });

        var refusal = await Assert.ThrowsAsync<DriveLockException>(() => wait.WaitAsync(Child.Deadline));

        Assert.Equal((DriveLockReason.Busy, "First"), (refusal.Reason, refusal.Holder.Name));
    }

    [Fact]
    public async Task Cancelled_or_closed_waiter_ends_and_takes_nothing()
    {
        DriveLock held = Rig.Open().Lock("First");
        using var cancellation = new CancellationTokenSource();
        OpticalDrive closed = Rig.Open();
        (Task<DriveLock> cancelledWait, _) = await StartWaiting(Rig.Open(), cancellation: cancellation.Token);
        (Task<DriveLock> closedWait, _) = await StartWaiting(closed);

        await cancellation.CancelAsync();
        closed.Dispose();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => cancelledWait.WaitAsync(Child.Deadline));
        await Assert.ThrowsAsync<ObjectDisposedException>(() => closedWait.WaitAsync(Child.Deadline));
        held.Dispose();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => Rig.Open().LockAsync("Too late", cancellation.Token));
        Assert.False(Rig.Open().Query().IsLocked);
    }

    [Fact]
    public void Blocking_wait_times_out_is_cancelled_or_gets_the_lock_on_its_own_thread()
    {
        DriveLock held = Rig.Open().Lock("First");
        OpticalDrive drive = Rig.Open();
        using var cancellation = new CancellationTokenSource();
        int thread = 0;

        var refusal = Assert.Throws<DriveLockException>(() => drive.WaitForLock("Late", new LockOptions { Timeout = TimeSpan.FromMilliseconds(50) }));
        Assert.ThrowsAny<OperationCanceledException>(() => drive.WaitForLock("Cancelled", new LockOptions { Waiting = _ => cancellation.Cancel() }, cancellation.Token));
        Assert.Empty(drive.GetStatus().Waiters);
        using DriveLock next = drive.WaitForLock("Next", new LockOptions
        {
            Waiting = _ =>
            {
                thread = Environment.CurrentManagedThreadId;
                held.Dispose();
            },
        });

        Assert.Equal((DriveLockReason.Busy, "First"), (refusal.Reason, refusal.Holder.Name));
        Assert.Equal(("Next", Environment.CurrentManagedThreadId), (drive.Query().CallerName, thread));
    }

    [Fact]
    public async Task Contending_threads_never_overlap()
    {
        int inside = 0, turns = 0;
        await Task.WhenAll(Enumerable.Range(0, 8).Select(_ => Rig.Open()).ToList().Select(async drive =>
        {
            for (int turn = 0; turn < 5; turn++)
            {
                using DriveLock held = await drive.LockAsync("Contender");
                Assert.Equal(1, Interlocked.Increment(ref inside));
                await Task.Delay(1);
                turns++;
                Interlocked.Decrement(ref inside);
            }
        })).WaitAsync(Child.Deadline);

        Assert.Equal(40, turns);
    }

    [Fact]
    public async Task Watch_reports_a_lock_with_its_owner_and_then_its_end()
    {
        using var deadline = new CancellationTokenSource(Child.Deadline);
        await using IAsyncEnumerator<DriveEvent> events = Rig.Open().WatchAsync(deadline.Token)
            .Where(happened => happened.Kind is DriveEventKind.Locked or DriveEventKind.Unlocked).GetAsyncEnumerator();
        ValueTask<bool> first = events.MoveNextAsync();

        using (Rig.Open().Lock("Watched"))
        {
            Assert.True(await first);
            Assert.Equal((DriveEventKind.Locked, "Watched"), (events.Current.Kind, events.Current.Owner.Name));
        }

        Assert.True(await events.MoveNextAsync());
        Assert.Equal(DriveEventKind.Unlocked, events.Current.Kind);
    }

    protected static async Task<(Task<DriveLock> Wait, DriveLockException Obstacle)> StartWaiting(OpticalDrive drive, string name = "Waiter", CancellationToken cancellation = default)
    {
        var waiting = new TaskCompletionSource<DriveLockException>(TaskCreationOptions.RunContinuationsAsynchronously);
        Task<DriveLock> wait = drive.LockAsync(name, new LockOptions { Waiting = waiting.SetResult }, cancellation);
        return (wait, await waiting.Task.WaitAsync(Child.Deadline, CancellationToken.None));
    }
}
