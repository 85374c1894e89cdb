using DiscLock.Tests.Released;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Windows;

/// <summary>A released command beside the new one. Version 0.1 cannot take the driver's lock, so they hold turns.</summary>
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

    [Fact]
    [Trait("version", "0.2")]
    public void Waiters_of_both_versions_form_one_queue()
    {
        string[] commands = ["disclock", Released, Released, "disclock"];
        string[] names = [.. commands.Select((_, place) => $"Job {place}")];
        using var imapi = Driver.OpenAsStranger(lockAs: "IMAPI2");
        Child[] waiters = [.. commands.Zip(names, (command, name) => new Child(command, "hold", "--name", name, Drive).ExpectError("waiting"))];
        try
        {
            Assert.All(commands[..2], command => Assert.Equal(names, Status.In(Run(command, "status", "--json", Drive))["waiters"].Strings("name")));

            imapi.Dispose();

            foreach (Child waiter in waiters)
            {
                Assert.StartsWith("holding ", waiter.ReadLine());
                waiter.Kill();
            }
        }
        finally
        {
            Array.ForEach(waiters, waiter => waiter.Dispose());
        }
    }

    [Fact]
    [Trait("version", "0.2")]
    public void Each_version_unlocks_the_others_owned_lock()
    {
        foreach ((string locker, string unlocker) in ((string, string)[])[(Released, DisclockPath), (DisclockPath, Released)])
        {
            Run(locker, "lock", "--name", "Script", Drive).Is(0);
            Assert.Equal("Script", (string)Status.In(Run(unlocker, "status", "--json", Drive))["owner"]["name"]);

            Run(unlocker, "unlock", Drive).Is(0);

            Run(locker, "status", "-q", Drive).Is(0);
        }
    }
}
