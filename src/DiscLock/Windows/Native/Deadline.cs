using System.Diagnostics;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Native;

/// <summary>The time that one look or attempt gives a drive. The driver has one queue and no timeout, so a request can wait behind a blank for an hour.</summary>
internal sealed class Deadline(TimeSpan? total = null)
{
    public const NtStatus Missed = (NtStatus)STATUS_IO_TIMEOUT;

    // With the least time for two more requests, and a process's start, status ends within 2 s.
    private static readonly TimeSpan Total = TimeSpan.FromSeconds(1), Least = TimeSpan.FromMilliseconds(200);

    // Only waiting counts, so that a slow machine does not look like a stalled drive.
    private TimeSpan left = total ?? Total;

    /// <summary>Sends a request, and gives it up with <see cref="Missed"/>. It may then still take effect, until the handle is closed.</summary>
    public IoResult Control(SafeFileHandle device, uint code, byte[] input, byte[] output)
    {
        // The driver waits for its queue on the caller's thread, so overlapped I/O would not return either.
        Task<IoResult> request = RequestThreads.Run(() => Handles.Control(device, code, input, output));
        long start = Stopwatch.GetTimestamp();
        bool isAnswered = Task.WaitAny([request], left > Least ? left : Least) == 0;
        left -= Stopwatch.GetElapsedTime(start);
        if (isAnswered)
        {
            return request.GetAwaiter().GetResult();
        }

        _ = CancelIoEx(device, 0);
        return new(Missed);
    }
}
