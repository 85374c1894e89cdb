using DiscLock.Tests.Released;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Windows;

/// <summary>The released command beside the new one. It cannot take the driver's lock, so it holds turns.</summary>
public sealed class ReleasedVersionTests : DriverTest
{
    private static string Released => $"{Release.Command}.exe";

    [Fact]
    public void Each_version_excludes_and_names_the_other_and_gets_the_drive_after_it()
    {
        using var old = new Child(Released, "hold", "--advisory", "--name", "Old", Drive);
        Assert.StartsWith("holding ", old.ReadLine());
        using var current = new Child("disclock", "hold", "--unmount", "--name", "New", Drive).ExpectError("locked by \"Old\"");
        Assert.Equal("Old", (string)Status.In(Run(Released, "status", "--json", Drive))["owner"]["name"]);

        old.Kill();

        Assert.StartsWith("holding ", current.ReadLine());
        using var waiter = new Child(Released, "run", Drive, "--", ProbePath).ExpectError("locked by \"New\"");
        current.Kill();
        waiter.Finish().Is(0);
    }

    [Fact]
    public void Each_version_joins_the_others_run()
    {
        Disclock("run", Drive, "--", Released, "run", "-n", "-v", Drive, "--", ProbePath).Is(0, "joined");
        Run(Released, "run", Drive, "--", DisclockPath, "run", "-n", "-v", Drive, "--", ProbePath).Is(0, "joined");
    }

    [Fact]
    public void Released_version_is_excluded_by_an_owned_lock_and_names_it()
    {
        using var owner = new Child("probe", "pause");
        Disclock("lock", "--name", "Script", "--pid", $"{owner.Pid}", Drive).Is(0);

        Run(Released, "run", "-n", Drive, "--", ProbePath).Is(75, "\"Script\"", $"pid {owner.Pid}");

        owner.Finish();
        Run(Released, "run", Drive, "--", ProbePath).Is(0);
    }
}
