using System.Diagnostics;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>Callers are answered while a drive gives no answer.</summary>
public sealed class StalledDriveTests : IDisposable
{
    // The kernel resets the drive after 30 s, which would answer everyone.
    private static readonly TimeSpan BeforeReset = TimeSpan.FromSeconds(25);

    private readonly UsbDrive drive = UsbDrive.Plug();

    public StalledDriveTests() => drive.Load("data");

    public void Dispose() => drive.Dispose();

    [Fact]
    public void Strangers_stalled_read_delays_no_timeout_other_drive_or_interrupt()
    {
        using var free = OpticalRig.At(OpticalRig.Pressed);
        drive.Set("stall=reads");
        using var reader = new Child("dd", $"if={drive.Path}", "of=/dev/null", "bs=2048", "count=1", "iflag=direct");
        drive.Await("stalled");
        var stalled = Stopwatch.StartNew();

        using Child patient = new("disclock", "run", drive.Path, "--", "echo", "ran"), interrupted = new("env", "--default-signal=INT", "disclock", "hold", drive.Path);
        Disclock("hold", "-n", drive.Path).Is(75, "does not answer", $"dd (pid {reader.Pid})");
        Disclock("run", "--any", "-n", drive.Path, free.Path, "--", "printenv", "DISCLOCK_DRIVE").Prints(free.Path);
        Disclock("run", "-w", "0.5", drive.Path, "--", "true").Is(75, "gave up");
        interrupted.ExpectError("waiting").Signal("INT");
        interrupted.Finish().Is(130);

        Assert.True(stalled.Elapsed < BeforeReset);
        drive.Set("stall=none");
        patient.Finish().Prints("ran");
    }

    [Fact]
    public async Task Stall_in_our_own_open_ends_at_a_timeout_or_cancellation_and_leaves_no_lock()
    {
        File.WriteAllText($"/sys/block/{drive.Name}/events_poll_msecs", "0");
        using var cancellation = new CancellationTokenSource();
        OpticalDrive handle = drive.Open();
        drive.Set("stall=all");
        var stalled = Stopwatch.StartNew();

        Task<DriveLock> cancelled = handle.LockAsync("Cancelled", cancellation.Token);
        drive.Await("stalled");
        await cancellation.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => cancelled);
        var refusal = Assert.Throws<DriveLockException>(() => handle.WaitForLock("Late", new LockOptions { Timeout = TimeSpan.FromSeconds(0.1) }));
        handle.Dispose();

        Assert.True(stalled.Elapsed < BeforeReset);
        Assert.Equal(DriveLockReason.Busy, refusal.Reason);
        drive.Set("stall=none");
        Disclock("run", drive.Path, "--", "true").Is(0);
    }

    [Fact]
    public void Run_whose_release_stalls_ends_at_a_signal_with_the_commands_code()
    {
        File.WriteAllText($"/sys/block/{drive.Name}/events_poll_msecs", "0");
        using Child run = new Child("disclock", "run", drive.Path, "--", "sh", "-c", "echo ready; read -r _; exit 7").Expect("ready");
        drive.Set("stall=all");
        var stalled = Stopwatch.StartNew();
        run.Send("");
        drive.Await("stalled");
        Eventually.True(() => Run("pgrep", "-P", $"{Family.Member(run, "keeper")}").Out == "");

        run.Signal("TERM");

        run.Finish().Is(7);
        Assert.True(stalled.Elapsed < BeforeReset);
        drive.Set("stall=none");
        Disclock("run", drive.Path, "--", "true").Is(0);
    }

    [Fact]
    public void Run_whose_own_open_stalls_ends_and_closes_its_output()
    {
        File.WriteAllText($"/sys/block/{drive.Name}/events_poll_msecs", "0");
        drive.Set("stall=all");
        var stalled = Stopwatch.StartNew();

        Disclock("run", "-w", "0.5", drive.Path, "--", "true").Is(75, "does not answer");

        Assert.True(stalled.Elapsed < BeforeReset);
    }
}
