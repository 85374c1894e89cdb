using DiscLock.Linux.Native;

namespace DiscLock.Linux.Processes;

/// <summary>The process that our records and tickets name: this one, unless it is the keeper of a <c>disclock</c> that the user started.</summary>
internal static class Identity
{
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(100);

    private static int? front;

    // Not a static initializer: one that failed for want of a descriptor would fail for good.
    private static ProcessInfo? process;

    public static int Pid => front ?? Environment.ProcessId;

    /// <summary>The low bits of its start time.</summary>
    public static ushort StartTag => (process ??= ProcessInfo.Parse(Files.ReadText(front is null ? "/proc/self/stat" : $"/proc/{front}/stat") ?? ""))?.StartTag ?? 0;

    public static void ActFor(int pid) => front = pid;

    /// <summary>While it is another process and that is stopped, calls <paramref name="pause"/> and waits.</summary>
    public static void WaitWhileStopped(Action pause)
    {
        while (front is { } pid && ProcessInfo.Read(pid) is { IsStopped: true })
        {
            pause();
            Files.Poll([], Poll);
        }
    }
}
