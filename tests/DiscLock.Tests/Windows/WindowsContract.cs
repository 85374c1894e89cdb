using DiscLock.Tests.Contract;
using DiscLock.Windows.Devices;
using DiscLock.Windows.Native;
using DiscLock.Windows.Storage;
using Microsoft.Win32.SafeHandles;

namespace DiscLock.Tests.Windows;

/// <summary>The contract on the drive that DISCLOCK_TEST_DRIVE names, or else on the stand-in driver's.</summary>
public sealed class WindowsContract : SharedDriveContract
{
    [Fact]
    public void Handle_on_the_volume_cannot_lock()
    {
        using var volume = Handles.Open($@"\\.\{Rig.Path}", Win32.GENERIC_READ | Win32.GENERIC_WRITE, Handles.ShareReadWrite, out _);

        Assert.Equal(NtStatus.InvalidHandle, Handles.Control(volume, Request.Code, Request.Lock("Volume", flags: 1), []).Status);
    }

    [Fact]
    public void Plain_run_goes_ahead_over_a_mount_with_autoplay_off()
    {
        Rig.Mount();

        Child.Disclock("run", "-v", Rig.Path, "--", Child.Resolve("probe")).Is(0, "AutoPlay");

        Assert.Equal((DriveState.Mounted, true), (Rig.Open().GetStatus().State, Rig.Open().GetStatus().HasDisc));
    }

    [Fact]
    public void Status_finds_the_holders_handle_and_sees_no_mount_after_an_unmount()
    {
        Rig.Mount();
        using Child holder = Child.Hold("--unmount", Rig.Path);

        DriveStatus status = Rig.Open().GetStatus();

        Assert.Contains(holder.Pid, status.Openers.Select(opener => opener.Pid));
        Assert.Empty(status.Mounts);
    }

    protected override Rig CreateRig()
    {
        Need.Windows();
        return Environment.GetEnvironmentVariable("DISCLOCK_TEST_DRIVE") is { Length: > 0 } drive ? new SystemDrive(drive) : new TestDriver();
    }

    private sealed class SystemDrive : Rig
    {
        private readonly SafeFileHandle silence;

        public SystemDrive(string letter)
        {
            Path = letter;

            // Explorer would mount the disc after each unlock that announces it.
            silence = new Driver(CdRom.Behind(letter)).DisableMediaChange(new Deadline(), out _);
            Dismount();
        }

        public override byte[] Content => Environment.GetEnvironmentVariable("DISCLOCK_TEST_ISO") is { Length: > 0 } iso ? File.ReadAllBytes(iso) : null;

        // Windows mounts a disc for whoever looks at its files.
        public override bool TryMount() => Directory.GetFileSystemEntries($@"{Path}\").Length > 0;

        public override void Dismount() => Open().Lock("DiscLock tests", new LockOptions { Unmount = true }).Dispose();

        public override void Dispose()
        {
            base.Dispose();
            silence?.Dispose();
        }
    }
}
