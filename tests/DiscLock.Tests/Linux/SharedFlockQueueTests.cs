namespace DiscLock.Tests.Linux;

/// <summary>udev keeps a shared flock while a rule's job runs, so whoever waits for that flock waits for the job.</summary>
public sealed class SharedFlockQueueTests
{
    [Fact]
    public void Job_under_a_shared_flock_goes_before_those_who_wait_for_that_flock()
    {
        using var rig = LoopRig.Create();

        // --close keeps the shared lock from the job, as udev does.
        using Child worker = new Child("flock", "--shared", "--close", rig.Path, "sh", "-c", "echo started; read -r _; disclock run -w 60 \"$0\" -- echo rule", rig.Path).Expect("started");
        using var waiter = new Child("disclock", "run", rig.Path, "--", "echo", "waiter");
        using OpticalDrive drive = rig.Open();
        Eventually.True(() => drive.Handle.OpenQueue().Read().Exists(queued => queued.IsAlert));

        Assert.Empty(worker.Send("").Finish().Prints("rule").Err);

        waiter.Finish().Prints("waiter");
    }
}
