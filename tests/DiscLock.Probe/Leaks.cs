using System.Diagnostics;

namespace DiscLock.TestProbe;

/// <summary>Counts what waits leave behind, in a process that does nothing else.</summary>
internal static class Leaks
{
    public static string AfterCancelledWaits(string path)
    {
        using var drive = OpticalDrive.Open(path);
        Churn(drive, 3);
        (int Descriptors, int Threads) before = Count();
        Churn(drive, 30);
        return Since(before);
    }

    public static string Since((int Descriptors, int Threads) before)
    {
        // A thread is still listed for a moment after its task has ended.
        SpinWait.SpinUntil(() => Count().Descriptors <= before.Descriptors && Count().Threads <= before.Threads, TimeSpan.FromSeconds(10));
        return $"descriptors {Math.Max(Count().Descriptors - before.Descriptors, 0)}, threads {Math.Max(Count().Threads - before.Threads, 0)}";
    }

    private static void Churn(OpticalDrive drive, int rounds)
    {
        for (int round = 0; round < rounds; round++)
        {
            using var cancellation = new CancellationTokenSource();
            using var waiting = new ManualResetEventSlim();
            Task<DriveLock> wait = drive.LockAsync("Waiter", new LockOptions { Waiting = _ => waiting.Set() }, cancellation.Token);
            waiting.Wait();
            Thread.Sleep(round % 3);
            cancellation.Cancel();
            Task.WaitAny(wait);
            Trace.Assert(wait.IsCanceled);
        }
    }

    public static (int Descriptors, int Threads) Count() => (Directory.GetFileSystemEntries("/proc/self/fd").Length, Directory.GetDirectories("/proc/self/task").Length);
}
