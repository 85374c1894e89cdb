using System.Text;
using DiscLock.Backend;
using DiscLock.Format;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Records;
using DiscLock.Threading;
using DiscLock.Watching;

namespace DiscLock.Linux.Drives;

/// <summary>Follows a drive's lock without polling: each new holder writes to us, and its socket hangs up when it ends.</summary>
internal sealed class LockEvents : IEventSource
{
    private static readonly TimeSpan MessageDelay = TimeSpan.FromMilliseconds(200);

    private readonly ILinuxDrive drive;
    private readonly SafeFileHandle inbox;
    private SafeFileHandle? connection;
    private string? connectedTo;
    private TimeSpan? lookAgain;

    public LockEvents(ILinuxDrive drive)
    {
        this.drive = drive;
        Changes = new ChangeTracker(drive.Path);
        inbox = drive.Names.Subscribe();
        FollowLock();
        Changes.MoveTo([]);
    }

    public ChangeTracker Changes { get; }

    public void Collect(List<DriveEvent> events)
    {
        FollowLock();
        Changes.MoveTo(events);
    }

    public void WakeOnEvent(Wakeup wakeup)
    {
        ((PollWakeup)wakeup).On(inbox);
        wakeup.Within(lookAgain ?? TimeSpan.MaxValue);
        if (connection is not null)
        {
            ((PollWakeup)wakeup).On(connection);
        }
    }

    public void Dispose()
    {
        inbox.Dispose();
        connection?.Dispose();
    }

    private void FollowLock()
    {
        // A message that came during the look may be newer than what the look found.
        PublishedRecord? holder;
        do
        {
            holder = drive.FindHolder();
        }
        while (ReadMessages());

        if (holder is null)
        {
            Changes.Unlocked();
        }
        else if (!holder.IsUnseen || Changes.LockId is null)
        {
            // Otherwise a known holder is dying: its record has gone a moment before its kernel lock.
            Changes.Locked(holder.Record.ToString(), holder.ToOwner);
        }

        if (connection is null || connectedTo != holder?.Address || Files.IsReady(connection, TimeSpan.Zero))
        {
            bool mustPoll = false;
            connection?.Dispose();
            connection = holder?.Connect(out mustPoll);
            connectedTo = holder?.Address;
            lookAgain = holder is null || connection is not null ? null : mustPoll ? Pace.Poll : TimeSpan.Zero;
        }
    }

    private bool ReadMessages()
    {
        bool any = false;
        Span<byte> message = stackalloc byte[AbstractSocket.MaxNameLength];
        while (AbstractSocket.Accept(inbox) is { } accepted)
        {
            using SafeFileHandle sender = accepted;
            (int pid, uint uid, _) = AbstractSocket.Peer(sender);
            if (drive.Admits(uid, () => AbstractSocket.PeerGroups(sender))
                && Files.IsReady(sender, MessageDelay)
                && (int)Libc.read(sender, message, message.Length) is > 0 and var length
                && LockRecord.Parse(Encoding.Latin1.GetString(message[..length])) is { } record)
            {
                Changes.Locked(record.ToString(), () => new LockOwner(record.Name, pid == 0 ? null : ProcessInfo.FrontOf(pid), Users.NameOf(uid), record.Time));
                any = true;
            }
        }

        return any;
    }
}
