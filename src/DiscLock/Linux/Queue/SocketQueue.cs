using DiscLock.Backend;
using DiscLock.Format;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Records;
using DiscLock.Threading;

namespace DiscLock.Linux.Queue;

/// <summary>A queue whose tickets are the names of listening sockets. See docs/lock-format.md.</summary>
/// <param name="names">Where the tickets are.</param>
/// <param name="admits">Whether a user, with the given groups, could lock the drive.</param>
/// <param name="blocksDrive">Finds <see cref="BlocksDrive"/>, which is slow and does not change.</param>
internal sealed class SocketQueue(LockNames names, Func<uint, Func<uint[]>, bool> admits, Func<bool>? blocksDrive = null) : IWaitQueue
{
    private List<int>? stages;
    private bool? blocks;

    public int Pid => Identity.Pid;

    public ushort StartTag => Identity.StartTag;

    // The holder of one drive that pipes into the job of another cannot end before that job has run.
    public bool IsInsideLock
    {
        get
        {
            List<PublishedRecord> records = LockNames.AllRecords();
            stages ??= Pipeline.OtherStages();
            return records.Exists(record => record.Includes(Environment.ProcessId) || stages.Contains(record.Record.Pid));
        }
    }

    public bool BlocksDrive => blocks ??= blocksDrive?.Invoke() == true;

    public void WaitWhileStopped(Action pause) => Identity.WaitWhileStopped(pause);

    public List<IWaiter> Read()
    {
        List<SocketName> sockets = names.ReadQueue();
        List<IWaiter> waiters = [];
        foreach (SocketName socketName in sockets)
        {
            if (Ticket.Parse(socketName.Leaf) is { } ticket)
            {
                waiters.Add(new SocketWaiter(ticket, socketName, sockets, admits));
            }
        }

        return waiters;
    }

    public IQueueEntry? Join(Ticket ticket)
    {
        string address = names.Prefix + ticket;
        SafeFileHandle? socket = AbstractSocket.Listen(address);
        return socket is null ? null : new Entry(socket, AlertSocket.AddressFor(address));
    }

    private sealed class Entry(SafeFileHandle ticket, string alertAddress) : IQueueEntry
    {
        private AlertSocket? alert;

        public void ShowAlert(Wakeup wakeup)
        {
            if (alert is null || alert.Closed.IsCancellationRequested)
            {
                alert?.Dispose();
                alert = AlertSocket.Open(alertAddress);
            }

            wakeup.On(alert?.Closed ?? CancellationToken.None);
        }

        public void HideAlert()
        {
            alert?.Dispose();
            alert = null;
        }

        public void Dispose()
        {
            AbstractSocket.Revoke(ticket, mayBeShared: false);
            alert?.Dispose();
        }
    }
}
