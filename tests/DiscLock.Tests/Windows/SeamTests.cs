using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;
using DiscLock.Windows.Storage;
using DiscLock.Windows.Turns;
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

        bool isDismounted = Volume.LockAndDismount(code =>
        {
            sent.Add(code);
            return granted ? 0 : ERROR_ACCESS_DENIED;
        });

        Assert.Equal(expected, sent);
        Assert.Equal(granted, isDismounted);
    }

    [Theory]
    [InlineData(44, 80)]
    [InlineData(56, 88)]
    public void Pass_through_data_is_aligned_in_a_process_of_either_word_size(int headerSize, int offset) => Assert.Equal(offset, PassThroughTarget.DataOffset(headerSize));

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Command_starts_even_where_its_job_object_is_refused(bool isRefused)
    {
        Need.Windows();

        // Wine nests any job object, but it refuses a handle on something else.
        using var job = isRefused ? NamedObjects.CreateSignal(null) : JobObject.Create(0);
        bool isOutside = false;

        using var process = new NewProcess(Child.Resolve("probe"), "exit 7") { Job = job }.Start(() => isOutside = true);

        Assert.Equal(0, Handles.WaitAny([process], Child.Deadline));
        Assert.Equal((1, 7u, isRefused), (GetExitCodeProcess(process, out uint code), code, isOutside));
    }

    [Fact]
    public void Long_paths_get_the_prefix_that_lifts_the_limit()
    {
        string name = new('x', 260);

        Assert.Equal(
            [@"C:\a.iso", $@"\\?\C:\{name}", $@"\\?\UNC\nas\{name}", $@"\\?\C:\{name}"],
            new[] { @"C:\a.iso", $@"C:\{name}", $@"\\nas\{name}", $@"\\?\C:\{name}" }.Select(Handles.Unlimited));
    }
}
