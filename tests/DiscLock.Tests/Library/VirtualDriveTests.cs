using static DiscLock.DriveEventKind;

namespace DiscLock.Tests.Library;

public sealed class VirtualDriveTests
{
    private readonly VirtualDrive device = new();
    private readonly List<DriveEventKind> events = [];

    public VirtualDriveTests() => device.Changed += (_, e) => events.Add(e.Kind);

    [Fact]
    public void Unlock_announces_the_media_unless_told_not_to_or_empty()
    {
        using OpticalDrive drive = device.Open();
        drive.Lock("Loud").Dispose();
        drive.Lock("Quiet");
        drive.Send(Request.Unlock(flags: 2));
        device.Remove();
        drive.Lock("Empty").Dispose();

        Assert.Equal([Locked, MediaRemoved, MediaArrived, Unlocked, Locked, Unlocked, MediaRemoved, Locked, Unlocked], events);
    }

    [Fact]
    public void Kernel_mode_requests_are_checked_for_irql_and_file_object()
    {
        using OpticalDrive drive = device.Open(), foreign = new VirtualDrive().Open();

        Assert.Equal(NtStatus.InvalidDeviceRequest, device.Dispatch(drive, Request.Code, [], [], irql: 2).Status);
        Assert.Equal(NtStatus.InvalidHandle, device.Dispatch(null, Request.Code, Request.Lock(""), []).Status);
        Assert.Equal(NtStatus.InvalidHandle, device.Dispatch(foreign, Request.Code, Request.Lock("A"), []).Status);
        Assert.Equal(new IoResult(NtStatus.BufferTooSmall, 65), device.Dispatch(null, Request.Code, Request.Query, []));
        Assert.Equal(NtStatus.InvalidDeviceRequest, drive.DeviceIoControl(0x24000, [], []).Status);
        Assert.Empty(events);
    }

    [Theory]
    [InlineData(0, 0, false)]
    [InlineData(1, 0, false)]
    [InlineData(6, 1, false)]
    [InlineData(6, 0, true)]
    public void Property_query_passes_a_lock_only_when_it_needs_no_drive(byte property, byte type, bool denied)
    {
        using DriveLock held = device.Open().Lock("Owner");

        NtStatus status = device.Open().DeviceIoControl(0x2D1400, [property, 0, 0, 0, type, 0, 0, 0, 0, 0, 0, 0], []).Status;

        Assert.Equal(denied ? NtStatus.AccessDenied : NtStatus.InvalidDeviceRequest, status);
    }

    [Fact]
    public void Raw_requests_allocate_nothing()
    {
        using OpticalDrive drive = new VirtualDrive().Open();
        byte[][] requests = [Request.Lock("A"), Request.Lock("B"), Request.Query, Request.Unlock(), Request.Unlock(), []];
        byte[] output = new byte[65];
        long allocated = 0;
        for (int round = 0; round < 3; round++)
        {
            allocated = GC.GetAllocatedBytesForCurrentThread();
            foreach (byte[] request in requests)
            {
                drive.DeviceIoControl(Request.Code, request, output);
            }

            allocated = GC.GetAllocatedBytesForCurrentThread() - allocated;
        }

        Assert.Equal(0, allocated);
    }

    [Fact]
    public void Eject_and_load_move_the_disc_and_keep_the_lock()
    {
        device.Insert(new byte[] { 1, 2, 3 });
        using DriveLock held = device.Open().Lock("Changer");
        byte[] sector = new byte[2048];
        events.Clear();

        held.Eject();
        Assert.Equal(DriveLockReason.NoDisc, Assert.Throws<DriveLockException>(() => held.ReadSectors(0, sector)).Reason);
        Assert.Equal(0x3A, held.SendCommand(new byte[6], ScsiDirection.None, [], Child.Deadline).Asc);
        held.Load();
        held.ReadSectors(0, sector);

        Assert.Equal([1, 2, 3, 0], sector[..4]);
        Assert.Equal(1, held.GetSectorCount());
        Assert.Equal([MediaRemoved, MediaArrived], events);
    }

    [Fact]
    public async Task Unplugging_loses_the_lock_and_ends_waiters_until_it_is_plugged_in()
    {
        using OpticalDrive drive = device.Open();
        DriveLock held = drive.Lock("Owner");
        Task<DriveLock> wait = device.Open().LockAsync("Waiter", new LockOptions { Waiting = _ => device.Unplug() });

        Assert.Equal(DriveLockReason.Absent, (await Assert.ThrowsAsync<DriveLockException>(() => wait.WaitAsync(Child.Deadline))).Reason);
        Assert.True(held.Lost.IsCancellationRequested);
        Assert.Equal(DriveLockReason.Absent, Assert.Throws<DriveLockException>(() => held.GetSectorCount()).Reason);
        Assert.Equal(DriveLockReason.Absent, Assert.Throws<DriveLockException>(() => drive.TryLock("Again", out _)).Reason);
        Assert.Equal(1167, drive.DeviceIoControl(Request.Code, Request.Query, new byte[65]).Win32Error);
        device.PlugIn();
        using DriveLock again = drive.Lock("Again");
        held.Dispose();
        Assert.Equal("Again", drive.Query().CallerName);
    }

    [Fact]
    public void Handler_may_use_the_drive_from_another_thread()
    {
        using OpticalDrive drive = device.Open();
        string seen = null;
        device.Changed += (_, _) =>
        {
            var other = new Thread(() => seen ??= drive.Query().CallerName);
            other.Start();
            Assert.True(other.Join(Child.Deadline));
        };

        drive.Lock("Owner").Dispose();

        Assert.Equal("Owner", seen);
    }

    [Fact]
    public void Throwing_handler_leaves_nothing_locked()
    {
        using OpticalDrive drive = device.Open();
        device.Changed += (_, e) => _ = e.Kind == Locked ? throw new InvalidOperationException() : 0;

        Assert.Throws<InvalidOperationException>(() => drive.Lock("Owner"));

        Assert.False(drive.Query().IsLocked);
    }

    [Fact]
    public async Task Watch_reports_every_kind_of_event()
    {
        using var deadline = new CancellationTokenSource(Child.Deadline);
        ValueTask<List<DriveEventKind>> seen = device.Open().WatchAsync(deadline.Token).Select(e => e.Kind).Take(8).ToListAsync();

        device.Mount();
        device.Remove();
        device.Insert();
        device.Open().Lock("Owner");
        device.Unplug();
        device.PlugIn();

        Assert.Equal([Mounted, Unmounted, MediaRemoved, MediaArrived, Locked, Unlocked, Removed, Added], await seen);
    }

    [Fact]
    public async Task Several_drives_are_locked_all_or_none_or_the_first_free()
    {
        var second = new VirtualDrive();
        DriveLock blocker = second.Open().Lock("Blocker");
        var now = new LockOptions { Timeout = TimeSpan.Zero };

        await Assert.ThrowsAsync<DriveLockException>(() => OpticalDrives.LockAllAsync([device.Open(), second.Open()], "All", now));
        Assert.Empty(events);
        using (DriveLock any = await OpticalDrives.LockAnyAsync([second.Open(), device.Open()], "Any", now))
        {
            Assert.Equal("Any", device.Open().Query().CallerName);
        }

        IReadOnlyList<DriveLock> all = await OpticalDrives.LockAllAsync([second.Open(), device.Open(), second.Open()], "All", new LockOptions { Waiting = _ => blocker.Dispose() });
        Assert.Equal([blocker.Drive.Path, device.Open().Path], all.Select(held => held.Drive.Path));
    }

    [Fact]
    public void Idle_counts_another_handle_as_busy()
    {
        using OpticalDrive drive = device.Open();
        using (device.Open())
        {
            Assert.False(drive.TryLock("Idle", new LockOptions { Idle = true }, out _));
        }

        Assert.True(drive.TryLock("Idle", new LockOptions { Idle = true }, out _));
    }
}
