using System.Diagnostics;

namespace DiscLock.Tests.Library;

/// <summary>The queue's rules for several drives and for discs, which are the same on every back end.</summary>
public sealed class VirtualQueueTests
{
    private readonly VirtualDrive a = new(), b = new();

    [Fact]
    public async Task Waiter_for_a_disc_holds_up_nobody_who_does_not_want_one_and_keeps_its_place()
    {
        a.Remove();
        Task<DriveLock> first = await Queue(options => a.Open().LockAsync("First", options), withDisc: true);
        Task<DriveLock> second = await Queue(options => a.Open().LockAsync("Second", options), withDisc: true);
        Assert.Equal((false, DriveState.Free), (a.Open().GetStatus().HasDisc, a.Open().GetStatus().State));

        (await a.Open().LockAsync("Any disc or none").WaitAsync(Child.Deadline)).Dispose();
        a.Insert();

        Assert.Same(first, await Task.WhenAny(first, second).WaitAsync(Child.Deadline));
        (await first).Dispose();
        await second.WaitAsync(Child.Deadline);
    }

    [Fact]
    public async Task Waiter_behind_those_who_want_a_disc_gets_the_drive_when_it_turns_out_empty()
    {
        DriveLock held = a.Open().Lock("Holder");
        Task<DriveLock> picky = await Queue(options => a.Open().LockAsync("Picky", options), withDisc: true);
        await Queue(options => a.Open().LockAsync("Picky too", options), withDisc: true);
        Task<DriveLock> plain = await Queue(options => a.Open().LockAsync("Plain", options));

        a.Remove();
        held.Dispose();

        await plain.WaitAsync(Child.Deadline);
        Assert.False(picky.IsCompleted);
    }

    [Fact]
    public async Task Any_with_disc_passes_over_an_empty_drive()
    {
        a.Remove();
        OpticalDrive loaded = b.Open();

        using DriveLock held = await OpticalDrives.LockAnyAsync([a.Open(), loaded], "Ripper", new LockOptions { WithDisc = true });

        Assert.Same(loaded, held.Drive);
        var refusal = Assert.Throws<DriveLockException>(() => a.Open().Lock("Ripper", new LockOptions { WithDisc = true }));
        Assert.Equal(DriveLockReason.Busy, refusal.Reason);
        Assert.EndsWith("has no disc", refusal.Message);
    }

    [Fact]
    public async Task Waiter_for_two_drives_keeps_neither_from_others_while_one_is_empty()
    {
        b.Remove();
        Task<IReadOnlyList<DriveLock>> both = await Queue(options => OpticalDrives.LockAllAsync([a.Open(), b.Open()], "Both", options), withDisc: true);

        (await a.Open().LockAsync("One", new LockOptions { WithDisc = true }).WaitAsync(Child.Deadline)).Dispose();
        b.Insert();

        Assert.Equal(2, (await both.WaitAsync(Child.Deadline)).Count);
    }

    [Fact]
    public async Task Holder_of_one_drive_gets_a_second_although_a_waiter_for_both_came_first()
    {
        DriveLock first = b.Open().Lock("Holder");
        Task<IReadOnlyList<DriveLock>> both = await Queue(options => OpticalDrives.LockAllAsync([a.Open(), b.Open()], "Both", options));

        DriveLock second = await a.Open().LockAsync("Holder").WaitAsync(Child.Deadline);

        Assert.False(both.IsCompleted);
        first.Dispose();
        second.Dispose();
        await both.WaitAsync(Child.Deadline);
    }

    [Fact]
    public async Task Lock_takes_a_free_drive_whoever_waits()
    {
        using DriveLock first = b.Open().Lock("Holder");
        await Queue(options => OpticalDrives.LockAllAsync([a.Open(), b.Open()], "Both", options));

        using DriveLock held = a.Open().Lock("At once");

        Assert.Equal("Both", Assert.Single(held.Drive.GetStatus().Waiters).Name);
    }

    [Fact]
    public void Blocking_waits_take_any_or_all_of_several_drives()
    {
        DriveLock held = a.Open().Lock("Holder");
        OpticalDrive[] drives = [a.Open(), b.Open()];

        using (DriveLock any = OpticalDrives.WaitForAnyLock(drives, "Any"))
        {
            Assert.Same(drives[1], any.Drive);
        }

        IReadOnlyList<DriveLock> all = OpticalDrives.WaitForAllLocks(drives, "All", new LockOptions { Waiting = _ => held.Dispose() });

        Assert.Equal(drives, all.Select(each => each.Drive));
    }

    [Fact]
    public void Start_simply_starts()
    {
        using DriveLock held = a.Open().Lock("Host");

        using Process job = held.Start(new ProcessStartInfo(Child.Resolve("probe"), ["exit", "7"]));

        job.WaitForExit();
        Assert.Equal(7, job.ExitCode);
    }

    private static async Task<Task<T>> Queue<T>(Func<LockOptions, Task<T>> start, bool withDisc = false)
    {
        var waiting = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Task<T> wait = start(new LockOptions { WithDisc = withDisc, Timeout = Child.Deadline, Waiting = _ => waiting.SetResult() });
        await waiting.Task.WaitAsync(Child.Deadline);
        return wait;
    }
}
