namespace DiscLock.Tests.Contract;

/// <summary>What every back end must do. Each has a subclass.</summary>
public abstract partial class DriveContract : IDisposable
{
    private Rig rig;

    protected Rig Rig => rig ??= CreateRig();

    public void Dispose()
    {
        rig?.Dispose();
        GC.SuppressFinalize(this);
    }

    [Fact]
    public void Lock_is_seen_through_another_handle_until_it_is_disposed()
    {
        OpticalDrive other = Rig.Open();
        Assert.Equal(default, other.Query());
        DateTimeOffset before = DateTimeOffset.UtcNow.AddSeconds(-1);

        DriveLock held = Rig.Open().Lock("My Burner");

        Assert.Equal((true, "My Burner"), (other.Query().IsLocked, other.Query().CallerName));
        Assert.Equal((Environment.ProcessId, Environment.UserName), (other.Query().Owner.Pid, other.Query().Owner.User));
        Assert.InRange(other.Query().Owner.Since.Value, before, DateTimeOffset.UtcNow.AddSeconds(1));
        Assert.Equal(DriveState.Locked, other.GetStatus().State);
        Assert.True(held.Protection.HasFlag(Protection.DiscLockUsers));
        held.Dispose();
        Assert.False(other.Query().IsLocked);
    }

    [Fact]
    public void Second_lock_is_refused_with_the_holder_even_on_the_same_handle()
    {
        OpticalDrive owner = Rig.Open();
        using DriveLock held = owner.Lock("First");
        foreach (OpticalDrive rival in new[] { owner, Rig.Open() })
        {
            var refusal = Assert.Throws<DriveLockException>(() => rival.Lock("Second"));
            Assert.Equal((DriveLockReason.Busy, "First"), (refusal.Reason, refusal.Holder.Name));
            Assert.Contains("\"First\"", refusal.Message);
            Assert.NotEqual(0, refusal.NativeCode);
            Assert.False(rival.TryLock("Second", out _));
        }
    }

    [Fact]
    public void Closing_the_owner_releases_and_closing_another_does_not()
    {
        OpticalDrive owner = Rig.Open();
        DriveLock held = owner.Lock("Owner");
        Rig.Open().Dispose();
        Assert.True(Rig.Open().Query().IsLocked);

        owner.Dispose();

        Assert.True(Rig.Open().TryLock("Next", out _));
        held.Dispose();
        Assert.Equal("Next", Rig.Open().Query().CallerName);
        Assert.Throws<ObjectDisposedException>(() => owner.Query());
        Assert.Equal(NtStatus.InvalidHandle, owner.Send(Request.Query, 65));
    }

    [Fact]
    public void Disposing_again_does_not_release_a_later_lock()
    {
        OpticalDrive drive = Rig.Open();
        DriveLock first = drive.Lock("First");
        first.Dispose();
        using DriveLock second = drive.Lock("Second");

        first.Dispose();

        Assert.Equal("Second", drive.Query().CallerName);
        Assert.Throws<ObjectDisposedException>(() => first.GetSectorCount());
    }

    [Theory]
    [InlineData("")]
    [InlineData("a/b")]
    [InlineData("caf\u00e9")]
    [InlineData("\u0141")]
    [InlineData("a\0b")]
    [InlineData("0123456789012345678901234567890123456789012345678901234567890123")]
    public void Bad_name_is_rejected_and_locks_nothing(string name)
    {
        Assert.Throws<ArgumentException>(() => Rig.Open().Lock(name));
        Assert.False(Rig.Open().Query().IsLocked);
    }

    [Fact]
    public void Raw_request_and_api_are_one_lock()
    {
        OpticalDrive owner = Rig.Open(), other = Rig.Open();
        string longest = "Aa0 .,:;-_".PadRight(63, 'x');
        byte[] buffer = [.. Request.Query, .. Enumerable.Repeat((byte)0xEE, 60)];

        Assert.Equal(NtStatus.Success, owner.Send(Request.Lock(longest)));

        Assert.Equal(new IoResult(NtStatus.Success, 65), other.DeviceIoControl(Request.Code, buffer, buffer));
        Assert.Equal(Request.State(longest), buffer[..65]);
        Assert.Equal(longest, other.Query().CallerName);
        Assert.False(other.TryLock("Other", out _));
        Assert.Equal(NtStatus.AccessDenied, other.Send(Request.Lock("Other")));
        Assert.Equal(NtStatus.InvalidHandle, other.Send(Request.Unlock()));
        Assert.Equal(NtStatus.Success, owner.Send(Request.Unlock()));
        Assert.Equal(NtStatus.InvalidDeviceRequest, owner.Send(Request.Unlock()));
        other.Lock("Other");
        Assert.Equal(NtStatus.Success, other.Send(Request.Unlock()));
        Assert.False(owner.Query().IsLocked);
    }

    [Fact]
    public void Bad_raw_requests_get_their_status_and_win32_error()
    {
        OpticalDrive drive = Rig.Open();
        (byte[] Input, int Output, uint Status, int Error)[] cases =
        [
            ([], 65, 0xC0000004, 24),
            (new byte[7], 65, 0xC0000004, 24),
            ([3, 0, 0, 0, 0, 0, 0, 0], 65, 0xC000000D, 87),
            (Request.Query, 64, 0xC0000023, 122),
            (Request.Lock("Short")[..71], 0, 0xC0000004, 24),
            (Request.Lock(""), 0, 0xC000000D, 87),
            (Request.Lock(new string('x', 64)), 0, 0xC000000D, 87),
            (Request.Unlock(), 0, 0xC0000010, 1),
        ];
        Assert.All(cases, expected =>
        {
            IoResult result = drive.DeviceIoControl(Request.Code, expected.Input, new byte[expected.Output]);
            Assert.Equal((expected.Status, expected.Error), ((uint)result.Status, result.Win32Error));
        });
    }

    [Fact]
    public void Other_handles_are_denied_reads_and_control_while_the_owner_reads()
    {
        const uint ReadToc = 0x24000, GetDeviceNumber = 0x2D1080;
        OpticalDrive owner = Rig.Open(), other = Rig.Open();
        byte[] sector = new byte[2048];
        Assert.Equal(new IoResult(NtStatus.Success, 2048), other.Read(16, sector));

        using (owner.Lock("Owner"))
        {
            Assert.Equal(NtStatus.AccessDenied, other.Read(16, sector).Status);
            Assert.Equal(5, other.DeviceIoControl(ReadToc, [], sector).Win32Error);
            Assert.NotEqual(NtStatus.AccessDenied, other.DeviceIoControl(GetDeviceNumber, [], sector).Status);
            Assert.NotEqual(NtStatus.AccessDenied, owner.DeviceIoControl(ReadToc, [], sector).Status);
            Assert.True(owner.Read(16, sector).IsSuccess);
        }

        Assert.True(other.Read(16, sector).IsSuccess);
        Assert.Equal(NtStatus.InvalidParameter, other.Read(-1, sector).Status);
    }

    [Fact]
    public void Lock_reads_the_disc_and_passes_commands_through()
    {
        using DriveLock held = Rig.Open().Lock("Reader");
        long sectors = held.GetSectorCount();
        byte[] disc = new byte[Math.Min(sectors, 2000) * 2048], inquiry = new byte[36];

        held.ReadSectors(0, disc);

        if (Rig.Content is { } content)
        {
            Assert.Equal(content, disc);
        }

        Assert.Equal(DriveLockReason.IoError, Assert.Throws<DriveLockException>(() => held.ReadSectors(sectors + 1000, new byte[2048])).Reason);
        Assert.Throws<ArgumentException>(() => held.ReadSectors(0, new byte[100]));
        ScsiResult good = held.SendCommand([0x12, 0, 0, 0, 36, 0], ScsiDirection.In, inquiry, Child.Deadline);
        Assert.Equal((true, 36, 5), (good.IsGood, good.Transferred, inquiry[0]));
        ScsiResult bad = held.SendCommand([0x09, 0, 0, 0, 0, 0], ScsiDirection.None, [], Child.Deadline);
        Assert.Equal((2, 5, 0x20), (bad.Status, bad.SenseKey, bad.Asc));
    }

    [Fact]
    public async Task Mounted_disc_is_refused_at_once_unless_ignored_or_unmounted()
    {
        OpticalDrive drive = Rig.Open();
        if (!Rig.CanMount)
        {
            drive.Lock("Nothing to unmount", new LockOptions { Unmount = true }).Dispose();
            Assert.Empty(drive.GetStatus().Mounts);
            return;
        }

        Rig.Mount();
        Assert.Equal(DriveState.Mounted, drive.GetStatus().State);
        Assert.Equal(NtStatus.InvalidDeviceState, drive.Send(Request.Lock("Raw")));
        Assert.Equal(DriveLockReason.Mounted, (await Assert.ThrowsAsync<DriveLockException>(() => drive.LockAsync("Waiter").WaitAsync(Child.Deadline))).Reason);
        using (drive.Lock("Over", new LockOptions { IgnoreMount = true }))
        {
            var refusal = Assert.Throws<DriveLockException>(() => Rig.Open().Lock("Rival", new LockOptions { Unmount = true }));
            Assert.Equal("Over", refusal.Holder.Name);
        }

        Assert.Equal(DriveState.Mounted, drive.GetStatus().State);
        drive.Lock("After", new LockOptions { Unmount = true }).Dispose();
        Assert.Equal(NtStatus.Success, drive.Send(Request.Lock("Raw")));
    }

    protected abstract Rig CreateRig();
}
