using System.Diagnostics;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Records;
using DiscLock.Threading;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Queue;

/// <summary>
/// A listening socket that closes when this process is stopped or frozen, so that the next waiter
/// learns of that without polling. Its only reference is a sleeping <c>poll</c>: a stop interrupts
/// that call, which drops the reference.
/// </summary>
internal sealed class AlertSocket : IDisposable
{
    private static readonly TimeSpan StartTimeout = TimeSpan.FromSeconds(2), StartPoll = TimeSpan.FromMicroseconds(100);

    // It has no timer, and a sleep may use its token after we have ended.
    private readonly CancellationTokenSource closed = new();
    private readonly SafeFileHandle socket, quit;
    private volatile string? threadFolder;
    private int users = 2;

    private AlertSocket(SafeFileHandle socket, SafeFileHandle quit)
    {
        this.socket = socket;
        this.quit = quit;
        OwnThread.Start("disclock-alert", Sleep);
    }

    /// <summary>Cancelled once the socket has closed and this process runs again.</summary>
    public CancellationToken Closed => closed.Token;

    /// <summary>A ticket's name, with another mark.</summary>
    public static string AddressFor(string ticket)
    {
        int mark = SocketName.LeafAt(ticket);
        return string.Concat(ticket.AsSpan(0, mark), [LockNames.AlertMark], ticket.AsSpan(mark + 1));
    }

    /// <summary>Null where it cannot be had. Later waiters then watch the drive themselves.</summary>
    public static AlertSocket? Open(string address)
    {
        SafeFileHandle quit = EventFd.Create();
        if (AbstractSocket.Listen(address) is not { } socket)
        {
            quit.Dispose();
            return null;
        }

        var alert = new AlertSocket(socket, quit);

        // The number now leads to the eventfd. That is always writable, so a poll that is restarted after a stop returns at once.
        if (alert.WaitUntilAsleep() && dup3(quit, socket.Number(), O_CLOEXEC) >= 0)
        {
            return alert;
        }

        alert.Dispose();
        return null;
    }

    public void Dispose()
    {
        EventFd.Signal(quit);
        Leave();
    }

    /// <summary>The thread and the waiter each call this, so that the waiter need not wait for the thread before it starts its job.</summary>
    private void Leave()
    {
        if (Interlocked.Decrement(ref users) == 0)
        {
            socket.Dispose();
            quit.Dispose();
        }
    }

    private void Sleep()
    {
        // A listening socket is never writable, and so no connection wakes this.
        Span<PollFd> fds = [new(socket.Number(), POLLOUT), new(quit.Number(), POLLIN)];
        try
        {
            // The first round loads and compiles whatever the second needs.
            Files.Poll(fds, TimeSpan.Zero);
            threadFolder = "/proc/" + Files.ReadLink("/proc/thread-self");
            Files.Poll(fds, null);
        }
        catch (IOException)
        {
            // Out of memory. The waiter starts us again.
        }

        Leave();
        closed.Cancel();
    }

    private bool WaitUntilAsleep()
    {
        long start = Stopwatch.GetTimestamp();
        while (Stopwatch.GetElapsedTime(start) < StartTimeout && !closed.IsCancellationRequested)
        {
            if (threadFolder is { } folder && ProcessInfo.Parse(Files.ReadText(folder + "/stat") ?? "") is { IsAsleep: true })
            {
                return true;
            }

            Files.Poll([], StartPoll);
        }

        return closed.IsCancellationRequested;
    }
}
