namespace DiscLock.Tests.Library;

/// <summary><see cref="LockOptions.DiscKinds"/>, which is the same on every back end.</summary>
public sealed class DiscKindWaitTests
{
    private const byte ReadCapacity = 0x25;

    private static readonly VirtualDisc Audio = VirtualDisc.Audio([300]), Data = VirtualDisc.Data("PHOTOS");

    private readonly Clock clock = new();
    private readonly VirtualDrive device;
    private int reads;

    public DiscKindWaitTests() => device = new VirtualDrive(Data, clock)
    {
        Script = (cdb, _) =>
        {
            Interlocked.Add(ref reads, cdb[0] == ReadCapacity ? 1 : 0);
            return null;
        },
    };

    [Fact]
    public void Disc_of_another_kind_is_busy_and_is_never_locked_or_unmounted()
    {
        OpticalDrive drive = device.Open();
        device.Changed += (_, e) => Assert.Fail($"{e.Kind}");

        var plain = Assert.Throws<DriveLockException>(() => drive.Lock("Ripper", new LockOptions { DiscKinds = [DiscKind.Audio, DiscKind.Blank] }));
        device.Mount();
        var mounted = Assert.Throws<DriveLockException>(() => drive.Lock("Ripper", new LockOptions { DiscKinds = [DiscKind.Audio], Unmount = true }));
        var wanted = Assert.Throws<DriveLockException>(() => drive.Lock("Ripper", new LockOptions { DiscKinds = [DiscKind.Data] }));

        Assert.Equal((DriveLockReason.Busy, $"{drive.Path} has a data disc, not an audio CD or a blank disc"), (plain.Reason, plain.Message));
        Assert.Equal((DriveLockReason.Busy, DriveLockReason.Mounted, true), (mounted.Reason, wanted.Reason, device.IsMounted));
    }

    [Fact]
    public void No_kind_and_an_unknown_kind_are_refused()
    {
        Assert.Throws<ArgumentException>(() => new LockOptions { DiscKinds = [] });
        Assert.Throws<ArgumentException>(() => new LockOptions { DiscKinds = [(DiscKind)4] });
    }

    [Fact]
    public async Task Waiters_for_another_kind_hold_up_nobody_and_keep_their_order()
    {
        List<Task<DriveLock>> waits = [await Queue(DiscKind.Audio), await Queue(DiscKind.Audio, DiscKind.Blank), await Queue(DiscKind.Audio)];

        foreach (LockOptions options in (LockOptions[])[new(), new() { WithDisc = true }, new() { DiscKinds = [DiscKind.Data] }])
        {
            (await device.Open().LockAsync("Passing", options).WaitAsync(Child.Deadline)).Dispose();
        }

        device.Insert(Audio);
        for (; waits.Count > 0; waits.RemoveAt(0))
        {
            Assert.Same(waits[0], await Task.WhenAny(waits).WaitAsync(Child.Deadline));
            (await waits[0]).Dispose();
        }
    }

    [Fact]
    public void Waiter_reads_a_disc_of_another_kind_once_however_often_it_wakes()
    {
        // The other drive is looked at four times a second while it spins up.
        int looks = 0;
        using var cancellation = new CancellationTokenSource();
        var other = new VirtualDrive(Audio.WithSpinUp(Timeout.InfiniteTimeSpan))
        {
            Script = (_, _) =>
            {
                cancellation.CancelAfter(++looks >= 4 ? 0 : Timeout.Infinite);
                return null;
            },
        };

        Assert.ThrowsAny<OperationCanceledException>(() =>
            OpticalDrives.WaitForAnyLock([device.Open(), other.Open()], "Ripper", new LockOptions { DiscKinds = [DiscKind.Audio] }, cancellation.Token));

        Assert.Equal(1, reads);
    }

    [Fact]
    public async Task Disc_that_is_never_recognised_is_unreadable_within_a_minute_and_others_are_told_why_they_wait()
    {
        device.Insert(Data.WithSpinUp(Timeout.InfiniteTimeSpan));
        Task<DriveLock> wait = await Queue(DiscKind.Unreadable);
        var second = new LockOptions { WithDisc = true, Timeout = TimeSpan.FromSeconds(1), Waiting = _ => clock.Seconds++ };
        using var looks = new CountdownEvent(2);

        clock.Seconds = 30;
        device.Script = (_, _) =>
        {
            device.Script = looks.Signal() ? null : device.Script;
            return null;
        };
        Assert.True(looks.Wait(Child.Deadline));
        Assert.Contains("has no disc that is ready", Assert.Throws<DriveLockException>(() => device.Open().WaitForLock("Second", second)).Message);
        Assert.False(wait.IsCompleted);
        clock.Seconds = 59;

        using DriveLock held = await wait.WaitAsync(Child.Deadline);
        Assert.Equal(DiscKind.Unreadable, held.GetDisc().Kind);
    }

    [Fact]
    public async Task Disc_that_is_being_blanked_is_not_unreadable()
    {
        byte[] inProgress = [0x70, 0, 2, 0, 0, 0, 0, 10, 0, 0, 0, 0, 0x04, 0x07, 0, 0, 0, 0];
        int looks = 0;
        device.Script = (cdb, _) =>
        {
            clock.Seconds += 60;
            return ++looks <= 3 ? new ScsiResult(2, 0, inProgress) : null;
        };

        using DriveLock held = await device.Open().LockAsync("Burner", new LockOptions { WithDisc = true }).WaitAsync(Child.Deadline);

        Assert.Equal(4, looks);
    }

    private async Task<Task<DriveLock>> Queue(params DiscKind[] kinds)
    {
        var waiting = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Task<DriveLock> wait = device.Open().LockAsync("Picky", new LockOptions { DiscKinds = kinds, Timeout = Child.Deadline, Waiting = _ => waiting.SetResult() });
        await waiting.Task.WaitAsync(Child.Deadline);
        return wait;
    }

    private sealed class Clock : TimeProvider
    {
        public int Seconds { get; set; }

        public override long TimestampFrequency => 1;

        public override long GetTimestamp() => Seconds;
    }
}
