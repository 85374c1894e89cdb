using DiscLock.Cli.Child.Linux.HandOver;
using DiscLock.Core;
using DiscLock.Linux.Native;

namespace DiscLock.Cli.Child.Linux;

/// <summary>The thread that attends a running command: it hands the drives over, and warns when one is unplugged.</summary>
internal sealed class JobService : IDisposable
{
    // A short command is over before watching would have begun. A loss before then is still found.
    private static readonly TimeSpan WatchAfter = TimeSpan.FromMilliseconds(50);

    private readonly HandOverServer? server;

    public JobService(List<DriveLock> locks, SafeFileHandle? listener)
    {
        List<NodeId> claimed = [];
        foreach (DriveLock held in locks.FindAll(Bequest.NeedsHandOver))
        {
            held.Claim.Inheritance.ForEach(file => claimed.Add(Files.Stat(file).Id));
        }

        server = listener is null ? null : new HandOverServer(listener, claimed.Contains);
        OwnThread.Start("disclock-serve", () =>
        {
            Serve(WatchAfter);
            JobNotices.WarnWhenLost(locks);
            Serve(null);
        });
    }

    public void Dispose() => server?.Stop();

    private void Serve(TimeSpan? duration)
    {
        if (server is not null)
        {
            server.Serve(duration);
        }
        else if (duration is { } time)
        {
            Thread.Sleep(time);
        }
    }
}
