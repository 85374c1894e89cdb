using System.Runtime.InteropServices;
using DiscLock.Windows.Devices;
using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;
using Microsoft.Win32.SafeHandles;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Tests.Windows;

/// <summary>Logic whose trigger Wine cannot produce, tested with the system's part played by the test.</summary>
public sealed class SeamTests
{
    [Theory]
    [InlineData(true, new[] { FSCTL_LOCK_VOLUME, FSCTL_DISMOUNT_VOLUME })]
    [InlineData(false, new[] { FSCTL_LOCK_VOLUME })]
    public void Volume_is_dismounted_only_under_its_lock(bool granted, uint[] expected)
    {
        List<uint> sent = [];

        Volume.LockAndDismount(code =>
        {
            sent.Add(code);
            return granted;
        });

        Assert.Equal(expected, sent);
    }

    [Theory]
    [InlineData(44, 80)]
    [InlineData(56, 88)]
    public void Pass_through_data_is_aligned_in_a_process_of_either_word_size(int headerSize, int offset) => Assert.Equal(offset, PassThroughTarget.DataOffset(headerSize));

    [Fact]
    public void Long_paths_get_the_prefix_that_lifts_the_limit()
    {
        string name = new('x', 260);

        Assert.Equal(
            [@"C:\a.iso", $@"\\?\C:\{name}", $@"\\?\UNC\nas\{name}", $@"\\?\C:\{name}"],
            new[] { @"C:\a.iso", $@"C:\{name}", $@"\\nas\{name}", $@"\\?\C:\{name}" }.Select(Handles.Unlimited));
    }

    [Fact]
    public void Watch_lets_a_drive_go_and_subscribes_again_when_its_removal_is_refused()
    {
        using var driver = new TestDriver();
        List<(SafeFileHandle Device, Action<int, Guid> Notify)> subscriptions = [];
        using var notices = new DriverNotices(new Driver(new CdRom(0)), (device, notify) =>
        {
            subscriptions.Add((device, notify));
            return new MemoryStream();
        });
        Assert.Equal((true, false), (notices.MayHaveChanged(), notices.MayHaveChanged()));

        subscriptions[0].Notify(CM_NOTIFY_ACTION_DEVICEQUERYREMOVE, default);
        Assert.True(subscriptions[0].Device.IsClosed);
        subscriptions[0].Notify(CM_NOTIFY_ACTION_DEVICEQUERYREMOVEFAILED, default);

        Assert.Equal((true, false), (notices.MayHaveChanged(), notices.MayHaveChanged()));
        subscriptions[1].Notify(CM_NOTIFY_ACTION_DEVICECUSTOMEVENT, GUID_IO_CDROM_EXCLUSIVE_LOCK);
        Assert.True(notices.Next.IsCancellationRequested);
        Assert.Equal((true, false), (notices.MayHaveChanged(), notices.MayHaveChanged()));
    }

    [Fact]
    public void Debug_privilege_is_on_while_processes_are_opened_and_only_then()
    {
        Need.Windows();
        Need.SkipUnless(Environment.IsPrivilegedProcess, "needs an elevated process");
        bool before = CanDebug();

        Assert.True(DebugPrivilege.With(CanDebug));

        Assert.Equal(before, CanDebug());
    }

    private static bool CanDebug()
    {
        Assert.NotEqual(0, LookupPrivilegeValueW(null, "SeDebugPrivilege", out long debug));
        if (OpenThreadToken(CurrentThread, TOKEN_QUERY, 1, out SafeFileHandle token) == 0)
        {
            Assert.True(OpenProcessToken(CurrentProcess, TOKEN_QUERY, out token));
        }

        using (token)
        {
            Assert.True(PrivilegeCheck(token, [1, 1, (uint)debug, (uint)(debug >> 32), 0], out bool enabled));
            return enabled;
        }
    }

    [DllImport("advapi32.dll")]
    private static extern bool OpenProcessToken(nint process, uint access, out SafeFileHandle token);

    [DllImport("advapi32.dll")]
    private static extern bool PrivilegeCheck(SafeFileHandle token, [In, Out] uint[] privileges, out bool enabled);
}
