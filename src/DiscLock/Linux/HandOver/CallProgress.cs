using System.Diagnostics;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;

namespace DiscLock.Linux.HandOver;

/// <summary>
/// Tells when the kernel is through with a call that we let go on. It gives no notice of that, and a claim
/// that is taken back too early would make the call fail.
/// </summary>
internal sealed class CallProgress(StoppedCall call)
{
    // One tick may be counted to a thread that was still in the kernel.
    private const int TicksOfOwnCode = 2;

    private static readonly TimeSpan LongestBlindWait = TimeSpan.FromSeconds(10);

    private readonly string stat = $"{call.Caller.Folder}/task/{call.Caller.Tid}/stat";
    private long userTicks, since;
    private volatile bool hasStarted;

    /// <summary>Lets the call go on.</summary>
    public void Continue()
    {
        try
        {
            userTicks = ReadThread()?.UserTicks ?? 0;
        }
        finally
        {
            since = Stopwatch.GetTimestamp();
            call.Continue();
            hasStarted = true;
        }
    }

    public bool IsDone()
    {
        if (!hasStarted)
        {
            return false;
        }

        // For a thread that sleeps, this gives its system call and that call's arguments.
        string? current = call.Caller.Inspect(() => Files.ReadText($"{call.Caller.Folder}/syscall"));
        if (current is not null && !current.StartsWith("running", StringComparison.Ordinal))
        {
            return !current.StartsWith($"{call.Number} 0x{call.Argument(0):x} 0x{call.Argument(1):x} ", StringComparison.Ordinal);
        }

        if (ReadThread() is not { IsZombie: false } thread || thread.UserTicks - userTicks >= TicksOfOwnCode)
        {
            return true;
        }

        // On its way to the claim, a call sleeps only in ways that a signal would not end.
        return current is null && (thread.IsAsleep || thread.IsStopped || Stopwatch.GetElapsedTime(since) > LongestBlindWait);
    }

    private ProcessInfo? ReadThread() => ProcessInfo.Parse(Files.ReadText(stat) ?? "");
}
