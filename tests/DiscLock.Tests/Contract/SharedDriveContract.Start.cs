using System.ComponentModel;
using System.Diagnostics;

namespace DiscLock.Tests.Contract;

public abstract partial class SharedDriveContract
{
    [Fact]
    public void Started_program_joins_the_lock_and_the_hosts_other_children_do_not()
    {
        using DriveLock held = Rig.Open().Lock("Host");
        var start = new ProcessStartInfo(Child.Resolve("probe"), ["env", "DISCLOCK_DRIVE", "pause", "spawn", Child.Resolve("probe"), "lock", Rig.Path, "Grandchild"])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
        };
        using Process first = held.Start(start), second = held.Start(start);

        Assert.StartsWith("Busy: ", Child.Probe("lock", Rig.Path, "Sibling").Out);
        Assert.False(start.Environment.ContainsKey("DISCLOCK_DRIVE"));
        foreach (Process job in new[] { first, second })
        {
            job.StandardInput.WriteLine("go");
            Assert.Equal([held.Drive.Path, "go", "locked", "exit 0"], job.StandardOutput.ReadToEnd().TrimEnd().ReplaceLineEndings("\n").Split('\n'));
        }

        Assert.Equal("Host", held.Drive.Query().CallerName);
    }

    [Fact]
    public void Start_that_fails_leaves_the_lock_as_it_was()
    {
        DriveLock held = Rig.Open().Lock("Host");

        Assert.Throws<Win32Exception>(() => held.Start(new ProcessStartInfo("no-such-program")));
        Assert.Throws<ArgumentException>(() => held.Start(new ProcessStartInfo(Child.Resolve("probe")) { UseShellExecute = true }));

        Assert.Equal("Host", Rig.Open().Query().CallerName);
        held.Dispose();
        Assert.Throws<ObjectDisposedException>(() => held.Start(new ProcessStartInfo(Child.Resolve("probe"))));
        Rig.Open().Lock("Next").Dispose();
    }

    [Fact]
    public void Lock_outlives_a_killed_host_until_the_started_program_ends()
    {
        // The host's word comes after Start has returned. The program's comes once it runs.
        using var host = new Child("probe", "lock", Rig.Path, "Host", "start", Child.Resolve("probe"), "env", "NOTHING", "pause", ";", "env", "NOTHING", "wait").Expect("locked", "unset", "unset");

        host.Kill();

        Child.Disclock("run", "-w", "0.5", Rig.Path, "--", Child.Resolve("probe")).Is(75, "\"Host\"");
        host.Finish();
        Child.Disclock("run", "-w", "60", Rig.Path, "--", Child.Resolve("probe")).Is(0);
    }
}
