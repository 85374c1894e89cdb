using System.Diagnostics;
using DiscLock.Threading;

namespace DiscLock.Linux.Monitoring;

/// <summary>Starts a monitor once its lock has lasted a millisecond, so that a shorter one costs no thread.</summary>
internal static class MonitorStarter
{
    private static readonly TimeSpan Delay = TimeSpan.FromMilliseconds(1);
    private static readonly Queue<(long Since, DeviceMonitor Monitor)> Due = new();

    private static Thread? thread;

    public static void StartSoon(DeviceMonitor monitor)
    {
        lock (Due)
        {
            Due.Enqueue((Stopwatch.GetTimestamp(), monitor));
            thread ??= OwnThread.Start("disclock-start", Run);
            Monitor.Pulse(Due);
        }
    }

    private static void Run()
    {
        while (true)
        {
            (long since, DeviceMonitor monitor) = Next();
            if (Stopwatch.GetElapsedTime(since) < Delay)
            {
                Thread.Sleep(Delay);
            }

            monitor.Start();
        }
    }

    private static (long, DeviceMonitor) Next()
    {
        lock (Due)
        {
            while (Due.Count == 0)
            {
                Monitor.Wait(Due);
            }

            return Due.Dequeue();
        }
    }
}
