using System.Diagnostics;
using DiscLock.Backend;
using DiscLock.Linux.Native;
using DiscLock.Threading;

namespace DiscLock.Linux.Devices;

/// <summary>A step that runs on a thread of its own, so that the caller can walk away when it is stuck in the kernel. It then cleans up after itself.</summary>
internal sealed class DetachedAttempt
{
    private const int PollMilliseconds = 50;

    private readonly TaskCompletionSource<Refusal?> outcome = new();
    private volatile string? threadFolder;
    private volatile bool hasEnded;

    /// <param name="step">Null is a success.</param>
    /// <param name="undo">Takes back a success that nobody waited for.</param>
    public DetachedAttempt(Func<Refusal?> step, Action? undo) => OwnThread.Start("disclock-try", () => Run(step, undo));

    /// <summary>Whether nothing is left of it, after the caller has walked away.</summary>
    public bool HasEnded => hasEnded;

    /// <summary>How long it took, once it <see cref="HasEnded"/>.</summary>
    public TimeSpan Duration { get; private set; }

    /// <summary>What the step returned or threw, once <see cref="Wait"/> has returned true.</summary>
    public Refusal? Result => outcome.Task.GetAwaiter().GetResult();

    /// <summary>False if we walked away. Only time that is spent waiting for a device counts, so that a slow machine does not look like a stalled drive.</summary>
    /// <param name="isTooLong">Judges the length of one such wait.</param>
    /// <param name="awaitsDevice">Whether a sleep that the kernel could interrupt is one too.</param>
    /// <param name="cancellation">Makes us walk away at once.</param>
    public bool Wait(Predicate<TimeSpan> isTooLong, Func<bool> awaitsDevice, CancellationToken cancellation)
    {
        string? sleep = null;
        long since = 0;
        while (Task.WaitAny([outcome.Task], PollMilliseconds, CancellationToken.None) < 0)
        {
            string? current = CurrentSleep(awaitsDevice);
            if (current is null || current != sleep)
            {
                (sleep, since) = (current, Stopwatch.GetTimestamp());
            }

            if (cancellation.IsCancellationRequested || isTooLong(Stopwatch.GetElapsedTime(since)))
            {
                return !outcome.TrySetCanceled(CancellationToken.None);
            }
        }

        return true;
    }

    /// <summary>The number of the thread's present wait for a device, or null.</summary>
    private string? CurrentSleep(Func<bool> awaitsDevice)
    {
        string? status = threadFolder is { } folder ? Files.ReadText($"{folder}/status") : null;
        return Files.Field(status, "State:\t") is ['D', ..] || awaitsDevice() ? Files.Field(status, "voluntary_ctxt_switches:") : null;
    }

    private void Run(Func<Refusal?> step, Action? undo)
    {
        long start = Stopwatch.GetTimestamp();
        try
        {
            threadFolder = "/proc/" + Files.ReadLink("/proc/thread-self");
            Refusal? refusal = step();
            if (!outcome.TrySetResult(refusal) && refusal is null)
            {
                undo?.Invoke();
            }
        }
        catch (Exception failure)
        {
            outcome.TrySetException(failure);
        }

        Duration = Stopwatch.GetElapsedTime(start);
        hasEnded = true;
    }
}
