using DiscLock.Backend;
using DiscLock.Format;
using DiscLock.Threading;
using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;
using DiscLock.Windows.Turns;

namespace DiscLock.Windows.Queues;

/// <summary>One ticket in a <see cref="NamedQueue"/>.</summary>
internal sealed class NamedWaiter(string turnName, Ticket ticket, string user) : IWaiter
{
    public Ticket Ticket => ticket;

    public string Name => $"{turnName}/{ticket}/{user}";

    public string HeartbeatName => $"{turnName}/alive/{ticket.ToString().Split('/')[0]}";

    // Any user can take a turn.
    public bool Counts => true;

    public bool IsAlert
    {
        get
        {
            using SafeFileHandle? silence = Heartbeat.Listen(HeartbeatName);
            return silence is not null && !Handles.IsSignalled(silence);
        }
    }

    public bool IsStopped => Suspension.Holds(ticket.Pid, ticket.StartTag);

    /// <summary>Null for a name that is no ticket.</summary>
    public static NamedWaiter? Parse(string turnName, string name) =>
        name[(turnName.Length + 1)..].Split('/') is [var stamp, var caller, var user] && Ticket.Parse($"{stamp}/{caller}") is { } ticket ? new(turnName, ticket, user) : null;

    public LockOwner ToOwner() => new(ticket.Name, ticket.Pid, user, ticket.Time) { IsStopped = IsStopped };

    public void WakeOnLeave(Wakeup wakeup)
    {
        var windows = (WindowsWakeup)wakeup;
        if (Heartbeat.Listen(HeartbeatName) is { } silence)
        {
            windows.On(silence);
        }
        else
        {
            windows.Within(TimeSpan.Zero);
        }

        // A killed waiter's ticket goes at once, and its timer only a moment later.
        windows.When(() => !NamedObjects.Exists(Name), Heartbeat.Interval);
    }
}
