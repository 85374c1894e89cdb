using DiscLock.Backend;
using DiscLock.Format;
using DiscLock.Threading;
using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;
using DiscLock.Windows.Turns;

namespace DiscLock.Windows.Queues;

/// <summary>The waiters for one turn. Each shows its ticket as a name, with a <see cref="Heartbeat"/> beside it.</summary>
internal sealed class NamedQueue(string turnName) : IWaitQueue
{
    public ushort StartTag => ProcessInfo.Current.StartTag;

    public bool IsInsideLock => EnclosingLocks.AreAny();

    public List<IWaiter> Read() => [.. NamedObjects.Find($"{turnName}/{Ticket.Mark}").Select(name => NamedWaiter.Parse(turnName, name)).OfType<NamedWaiter>()];

    public IQueueEntry? Join(Ticket ticket)
    {
        // The heartbeat comes first, so that nobody finds the ticket without it.
        var us = new NamedWaiter(turnName, ticket, PublishedRecord.OurUser);
        using var heartbeat = new Owned<Heartbeat>(Heartbeat.Start(us.HeartbeatName));
        SafeFileHandle? shown = NamedObjects.Create(us.Name);
        return shown is null ? null : new Entry(shown, heartbeat.Keep());
    }

    private sealed class Entry(SafeFileHandle shown, Heartbeat? heartbeat) : IQueueEntry
    {
        public void ShowAlert(Wakeup wakeup) => ((WindowsWakeup)wakeup).When(BeatAndSleepOn, Heartbeat.Interval);

        public void Dispose()
        {
            shown.Dispose();
            heartbeat?.Dispose();
        }

        private bool BeatAndSleepOn()
        {
            heartbeat?.Beat();
            return false;
        }
    }
}
