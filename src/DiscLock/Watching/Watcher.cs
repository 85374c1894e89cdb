using System.Runtime.CompilerServices;
using DiscLock.Backend;
using DiscLock.Threading;

namespace DiscLock.Watching;

/// <summary>Merges the events of some drives, or of every optical drive that is or becomes present.</summary>
internal sealed class Watcher : IDisposable
{
    private readonly Dictionary<string, IEventSource> sources = [];
    private readonly Dictionary<string, string?> noted = [];
    private readonly IArrivals? arrivals;
    private readonly Platform platform;

    /// <param name="drives">Null for every optical drive.</param>
    /// <param name="platform">Lists the drives, and makes the sleeps.</param>
    public Watcher(List<IDriveHandle>? drives, Platform platform)
    {
        this.platform = platform;
        try
        {
            if (drives is null)
            {
                arrivals = platform.WatchArrivals();
                Discover([]);
                return;
            }

            foreach (IDriveHandle drive in drives)
            {
                sources[drive.Key] = drive.Watch();
            }
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>Told when something about a drive goes out of sight.</summary>
    public Action<string>? Note { get; set; }

    public static async IAsyncEnumerable<DriveEvent> WatchAsync(Func<Watcher> start, [EnumeratorCancellation] CancellationToken cancellation)
    {
        using Watcher watcher = start();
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
            foreach ((string key, IEventSource source) in sources)
            {
                source.Collect(events);
                if (source.Unseen is { } unseen && unseen != noted.GetValueOrDefault(key))
                {
                    Note?.Invoke(unseen);
                }

                noted[key] = source.Unseen;
            }

            if (arrivals?.Happened() == true)
            {
                Discover(events);
            }

            if (events.Count > 0)
            {
                return events;
            }

            using Wakeup wakeup = platform.CreateWakeup();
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
        foreach (IDriveHandle drive in platform.List())
        {
            if (drive.FormerKey is { } former && sources.Remove(former, out IEventSource? replaced))
            {
                replaced.Dispose();
            }

            if (!sources.ContainsKey(drive.Key))
            {
                sources[drive.Key] = drive.Watch();
                events.Add(new DriveEvent(drive.Path, DriveEventKind.Added));
            }
        }
    }
}
