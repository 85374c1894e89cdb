using System.Diagnostics;
using System.Runtime.InteropServices;
using DiscLock.Threading;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Native;

/// <summary>A <see cref="Wakeup"/> that descriptors can end too.</summary>
internal sealed class PollWakeup : Wakeup
{
    private readonly List<PollFd> fds = [];
    private readonly List<Func<bool>?> filters = [];
    private readonly SafeFileHandle signalled;

    public PollWakeup()
    {
        signalled = Own(EventFd.Create());
        On(signalled);
    }

    /// <summary>Ends the sleep when <paramref name="file"/> is ready or hung up.</summary>
    /// <param name="file">It must stay open until this wakeup is disposed.</param>
    /// <param name="events">What counts as ready.</param>
    /// <param name="matters">Consumes what is ready, and says whether to wake.</param>
    public void On(SafeFileHandle file, short events = POLLIN, Func<bool>? matters = null)
    {
        fds.Add(new PollFd(file.Number(), events));
        filters.Add(matters);
    }

    protected override void Signal() => EventFd.Signal(signalled);

    protected override void Wait(TimeSpan? timeout)
    {
        long start = Stopwatch.GetTimestamp();
        for (TimeSpan? left = timeout; !(left < TimeSpan.Zero); left = timeout - Stopwatch.GetElapsedTime(start))
        {
            if (!Files.Poll(CollectionsMarshal.AsSpan(fds), left))
            {
                continue;
            }

            for (int i = 0; i < fds.Count; i++)
            {
                if (fds[i].Revents != 0 && filters[i]?.Invoke() != false)
                {
                    return;
                }
            }
        }
    }
}
