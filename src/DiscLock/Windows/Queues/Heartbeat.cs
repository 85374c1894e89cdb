using DiscLock.Windows.Native;
using DiscLock.Windows.Turns;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Queues;

/// <summary>A named timer that its waiter keeps putting off. It fires when that waiter leaves, dies or is suspended, and so wakes the next.</summary>
internal sealed unsafe class Heartbeat(SafeFileHandle timer) : IDisposable
{
    public static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(250);

    private static readonly TimeSpan Silence = TimeSpan.FromMilliseconds(750);

    /// <summary>Null if something else has the name. The waiter then counts as silent.</summary>
    public static Heartbeat? Start(string name)
    {
        fixed (byte* descriptor = NamedObjects.Shared.ToArray())
        {
            var security = new SECURITY_ATTRIBUTES { nLength = sizeof(SECURITY_ATTRIBUTES), lpSecurityDescriptor = descriptor };
            SafeFileHandle timer = CreateWaitableTimerExW(&security, $@"Global\{name}", CREATE_WAITABLE_TIMER_MANUAL_RESET, SYNCHRONIZE | TIMER_MODIFY_STATE);
            if (timer.IsInvalid)
            {
                return null;
            }

            var heartbeat = new Heartbeat(timer);
            heartbeat.Beat();
            return heartbeat;
        }
    }

    /// <summary>A handle that is signalled while the waiter is silent. Null if it has no heartbeat.</summary>
    public static SafeFileHandle? Listen(string name)
    {
        SafeFileHandle timer = OpenWaitableTimerW(SYNCHRONIZE, 0, $@"Global\{name}");
        return timer.IsInvalid ? null : timer;
    }

    public void Beat() => FireIn(Silence);

    public void Dispose()
    {
        FireIn(TimeSpan.FromTicks(1));
        timer.Dispose();
    }

    // A negative time counts from now.
    private void FireIn(TimeSpan time) => _ = SetWaitableTimer(timer, -time.Ticks, 0, 0, 0, 0);
}
