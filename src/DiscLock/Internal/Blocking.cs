using DiscLock.Backend;
using DiscLock.Threading;
using DiscLock.Watching;

namespace DiscLock.Internal;

/// <summary>The library's waits on the calling thread. The command has nothing else to do meanwhile, and a thread would slow its start.</summary>
internal static class Blocking
{
    /// <summary>As <see cref="OpticalDrives.WatchAsync"/>, for good.</summary>
    /// <param name="drives">Null for every optical drive.</param>
    /// <param name="started">Called once nothing can be missed any more.</param>
    /// <param name="report">Called for each event.</param>
    /// <param name="note">Called when something about a drive goes out of sight.</param>
    public static void Watch(List<OpticalDrive>? drives, Action started, Action<DriveEvent> report, Action<string> note)
    {
        using Watcher watcher = OpticalDrives.StartWatcher(drives);
        watcher.Note = note;
        started();
        while (true)
        {
            watcher.Next(CancellationToken.None).ForEach(report);
        }
    }

    /// <summary>As the <see cref="DriveEventKind.Added"/> events of a watch, for good, but without following each drive.</summary>
    /// <param name="look">Called once nothing can be missed any more, and then whenever a drive may have come.</param>
    public static void WatchArrivals(Action look)
    {
        using IArrivals arrivals = CurrentPlatform.Instance.WatchArrivals();
        look();
        while (true)
        {
            using (Wakeup wakeup = CurrentPlatform.Instance.CreateWakeup())
            {
                arrivals.WakeOnArrival(wakeup);
                wakeup.Wait();
            }

            if (arrivals.Happened())
            {
                look();
            }
        }
    }
}
