using System.Diagnostics;
using DiscLock.Windows.Jobs;
using DiscLock.Windows.Processes;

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

    [Fact]
    public void Lock_outlasts_its_disposal_while_any_process_of_a_started_job_lives()
    {
        using Cue first = new(), second = new();
        DriveLock held = Driver.Open().Lock("Host");
        End(held.Start(Redirected("detach", first.Name)));
        End(held.Start(Redirected("detach", second.Name)));
        second.AwaitArrival();

        held.Dispose();
        first.Release();

        Assert.Equal(("Host", "Host"), (Status.HolderOf(Drive), Driver.Holder));
        second.Release();
        Eventually.True(() => !Driver.Open().Query().IsLocked);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Job_object_gets_what_a_program_started_before_it_could_be_added(bool programHasEnded)
    {
        using Cue early = new(), stranger = new();
        End(Process.Start(Redirected("detach", stranger.Name)));
        using Process program = Process.Start(Redirected("detach", early.Name, "pause"));
        early.AwaitArrival();
        stranger.AwaitArrival();
        if (programHasEnded)
        {
            program.StandardInput.Close();
            program.WaitForExit();
        }

        using var job = JobObject.Create();
        Assert.True(job.TryAdopt(program));

        End(program);
        Assert.Single(job.Others(), pid => ProcessInfo.CommandOf(pid) == "probe");
        early.Release();
        Eventually.True(() => job.Others() is []);
    }

    [Fact]
    public async Task Children_that_other_threads_start_meanwhile_inherit_nothing()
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
