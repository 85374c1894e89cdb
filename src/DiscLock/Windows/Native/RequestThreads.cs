using DiscLock.Threading;

namespace DiscLock.Windows.Native;

/// <summary>Threads for requests that may stall. Unlike on the host's pool, a request never waits for one, which would look like a stall.</summary>
internal static class RequestThreads
{
    // Long enough that a watch or a waiter uses one thread over and over.
    private static readonly TimeSpan Linger = TimeSpan.FromSeconds(2);

    private static readonly Queue<Task> Pending = new();
    private static int idle;

    public static Task<IoResult> Run(Func<IoResult> request)
    {
        var task = new Task<IoResult>(request);
        lock (Pending)
        {
            if (Pending.Count >= idle)
            {
                OwnThread.Start("disclock-request", Serve);
            }

            Pending.Enqueue(task);
            Monitor.Pulse(Pending);
        }

        return task;
    }

    private static void Serve()
    {
        while (Next() is { } task)
        {
            task.RunSynchronously(TaskScheduler.Default);
        }
    }

    private static Task? Next()
    {
        lock (Pending)
        {
            idle++;
            bool wasWoken = true;
            while (Pending.Count == 0 && wasWoken)
            {
                wasWoken = Monitor.Wait(Pending, Linger);
            }

            idle--;
            return Pending.TryDequeue(out Task? task) ? task : null;
        }
    }
}
