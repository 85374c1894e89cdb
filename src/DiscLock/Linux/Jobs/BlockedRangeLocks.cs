using DiscLock.Linux.Drives;
using DiscLock.Linux.Monitoring;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Threading;

namespace DiscLock.Linux.Jobs;

/// <summary>Says so when a job waits for an <c>fcntl</c> write lock on its image. Our mark is in the way of that for as long as the lock lasts.</summary>
internal static class BlockedRangeLocks
{
    private static readonly TimeSpan Look = TimeSpan.FromMilliseconds(500);

    /// <summary>Looks twice a second while someone has the image open, and otherwise sleeps.</summary>
    /// <param name="held">The lock. A device's is left alone.</param>
    /// <param name="ended">Ends the watch.</param>
    public static void Watch(PublishedLock held, CancellationToken ended)
    {
        if (held.Kernel is not IMonitored)
        {
            Statx image = Files.Stat(held.Kernel.File);
            string path = held.Kernel.File.ProcPath();
            OwnThread.Start("disclock-image", () => Run(held, image, path, ended));
        }
    }

    private static void Run(PublishedLock held, Statx image, string path, CancellationToken ended)
    {
        try
        {
            // Closing an inotify instance takes milliseconds, which a short job is spared.
            using OpenEvents? events = ended.WaitHandle.WaitOne(Look) ? null : OpenEvents.Watch([path]);
            bool? isOpen = null;
            while (events is not null && !held.IsReleased && !ended.IsCancellationRequested)
            {
                isOpen = events.Drain() != 0 || isOpen is null ? IsOpenInJob(held, image) : isOpen;
                if (isOpen == true && FlockTable.ReadRangeWaiters(image.Inode).Exists(pid => pid < 0 || held.Includes(pid)))
                {
                    held.Warnings.Add($"the job waits for an fcntl (lockf) write lock on {held.Drive.Path}, which this lock is in the way of; use flock there, or disclock unlock first");
                    return;
                }

                using var wakeup = new PollWakeup();
                wakeup.On(ended);
                wakeup.On(events.Descriptor);
                wakeup.Within(isOpen == true ? TimeSpan.Zero : TimeSpan.MaxValue);
                wakeup.Wait();
                ended.WaitHandle.WaitOne(Look);
            }
        }
        catch (IOException)
        {
            // Out of descriptors. This is only a hint.
        }
    }

    private static bool IsOpenInJob(PublishedLock held, Statx image) =>
        new OpenFiles((in file) => file.Id == image.Id).Found.Exists(open => held.Includes(open.Pid));
}
