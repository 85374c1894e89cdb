using System.Runtime.CompilerServices;

namespace DiscLock.Core;

/// <summary>Merges the events of some drives, or of every optical drive that is or becomes present.</summary>
internal sealed class Watcher : IDisposable
{
    private readonly Dictionary<string, IEventSource> sources = [];
    private readonly IArrivals? arrivals;

    /// <param name="drives">Null for every optical drive.</param>
    public Watcher(IEnumerable<OpticalDrive>? drives)
    {
        try
        {
            if (drives is null)
            {
                arrivals = Platform.Current.WatchArrivals();
                Discover([]);
                return;
            }

            foreach (OpticalDrive drive in OpticalDrives.Distinct(drives))
            {
                sources[drive.Handle.Key] = drive.Handle.Watch();
            }
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public static async IAsyncEnumerable<DriveEvent> WatchAsync(IEnumerable<OpticalDrive>? drives, [EnumeratorCancellation] CancellationToken cancellation)
    {
        using var watcher = new Watcher(drives);
        while (true)
        {
            foreach (DriveEvent happened in await OwnThread.RunAsync(() => watcher.Next(cancellation), cancellation).ConfigureAwait(false))
            {
                yield return happened;
            }
        }
    }

    /// <summary>Blocks until something happens.</summary>
    public List<DriveEvent> Next(CancellationToken cancellation)
    {
        List<DriveEvent> events = [];
        while (true)
        {
            cancellation.ThrowIfCancellationRequested();
            foreach (IEventSource source in sources.Values)
            {
                source.Collect(events);
            }

            if (arrivals?.Happened() == true)
            {
                Discover(events);
            }

            if (events.Count > 0)
            {
                return events;
            }

            using Wakeup wakeup = Platform.Current.CreateWakeup();
            wakeup.On(cancellation);
            arrivals?.WakeOnArrival(wakeup);
            foreach (IEventSource source in sources.Values)
            {
                source.WakeOnEvent(wakeup);
            }

            wakeup.Wait();
        }
    }

    public void Dispose()
    {
        arrivals?.Dispose();
        foreach (IEventSource source in sources.Values)
        {
            source.Dispose();
        }
    }

    private void Discover(List<DriveEvent> events)
    {
        foreach (DriveHandle drive in Platform.Current.List())
        {
            if (!sources.ContainsKey(drive.Key))
            {
                sources[drive.Key] = drive.Watch();
                events.Add(new DriveEvent(drive.Path, DriveEventKind.Added));
            }
        }
    }
}
