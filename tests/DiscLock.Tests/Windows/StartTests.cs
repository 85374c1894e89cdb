using System.Diagnostics;

namespace DiscLock.Tests.Windows;

/// <summary><see cref="DriveLock.Start"/> on a drive.</summary>
public sealed class StartTests : DriverTest
{
    private static readonly LockOptions Advisory = new() { Advisory = true };

    [Theory]
    [InlineData(true, "Child")]
    [InlineData(false, "Host")]
    public void Child_gets_the_turn_or_the_handle_and_the_hosts_other_children_do_not(bool advisory, string driversHolder)
    {
        DriveLock held = Driver.Open().Lock("Host", new LockOptions { Advisory = advisory });
        ProcessStartInfo start = Redirected("lock", Drive, "Child", "pause");

        using Process child = held.Start(start);

        Assert.Equal("locked", child.StandardOutput.ReadLine());
        Assert.Equal((driversHolder, advisory), (Driver.Holder, held.Warnings.Count == 0));
        using Process outsider = Process.Start(start);
        Assert.StartsWith("Busy: ", outsider.StandardOutput.ReadLine());
        End(child);
        held.Dispose();
        Assert.True(Driver.Open().TryLock("Next", out _));
        outsider.StandardInput.Close();
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Disposal_ends_the_lock_at_once_under_a_program_that_inherited_it(bool advisory)
    {
        DriveLock held = Driver.Open().Lock("Host", new LockOptions { Advisory = advisory });
        Process child = held.Start(Redirected("env", "NOTHING", "pause"));
        Assert.Equal("unset", child.StandardOutput.ReadLine());

        held.Dispose();

        Assert.Equal((false, null, 0), (Driver.Open().Query().IsLocked, Driver.Holder, Driver[Knob.McnDisables]));
        Assert.False(child.HasExited);
        End(child);
    }

    [Fact]
    public async Task Children_that_other_threads_start_meanwhile_do_not_keep_the_lock()
    {
        DriveLock held = Driver.Open().Lock("Host", Advisory);
        Task<List<Child>> outsiders = Task.Run(() => Enumerable.Range(0, 4).Select(_ => new Child("cmd", "/c", "pause")).ToList());
        List<Process> children = [];
        while (!outsiders.IsCompleted || children.Count == 0)
        {
            children.Add(held.Start(new ProcessStartInfo("cmd", "/c exit") { RedirectStandardInput = true }));
        }

        children.ForEach(End);
        held.Dispose();

        bool isLocked = Driver.Open().Query().IsLocked;
        (await outsiders).ForEach(outsider => outsider.Dispose());
        Assert.False(isLocked);
    }

    [Fact]
    public void Program_that_cannot_start_leaves_nothing_behind()
    {
        DriveLock held = Driver.Open().Lock("Host");

        Assert.Throws<System.ComponentModel.Win32Exception>(() => held.Start(new ProcessStartInfo("no-such-program")));

        held.Dispose();
        Assert.True(Driver.Open().TryLock("Next", out _));
    }

    private static ProcessStartInfo Redirected(params string[] steps) =>
        new(ProbePath, steps) { WorkingDirectory = Path.GetTempPath(), RedirectStandardInput = true, RedirectStandardOutput = true, RedirectStandardError = true };

    private static void End(Process process)
    {
        process.StandardInput.Close();
        Assert.True(process.WaitForExit(Child.Deadline));
        process.Dispose();
    }
}
