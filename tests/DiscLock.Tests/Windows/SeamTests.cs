using DiscLock.Windows.Native;
using DiscLock.Windows.Storage;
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

    [Fact]
    public void Long_paths_get_the_prefix_that_lifts_the_limit()
    {
        string name = new('x', 260);

        Assert.Equal(
            [@"C:\a.iso", $@"\\?\C:\{name}", $@"\\?\UNC\nas\{name}", $@"\\?\C:\{name}"],
            new[] { @"C:\a.iso", $@"C:\{name}", $@"\\nas\{name}", $@"\\?\C:\{name}" }.Select(Handles.Unlimited));
    }
}
