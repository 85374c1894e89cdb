using System.Diagnostics;
using DiscLock.Threading;

namespace DiscLock.Windows.Native;

/// <summary>A <see cref="Wakeup"/> that also ends when a handle is signalled, and does small checks without ending.</summary>
internal sealed class WindowsWakeup : Wakeup
{
    private readonly ManualResetEvent signalled;
    private readonly List<SafeFileHandle> handles;
    private readonly List<Func<bool>> checks = [];
    private TimeSpan interval = TimeSpan.FromDays(1);

    public WindowsWakeup()
    {
        signalled = Own(new ManualResetEvent(false));
        handles = [new(signalled.SafeWaitHandle.DangerousGetHandle(), ownsHandle: false)];
    }

    /// <summary>Fires when <paramref name="handle"/> is signalled, and closes it afterwards.</summary>
    public void On(SafeFileHandle handle)
    {
        Own(handle);
        if (handles.Count < Win32.MAXIMUM_WAIT_OBJECTS)
        {
            handles.Add(handle);
        }
        else
        {
            When(() => Handles.IsSignalled(handle), Errors.Poll);
        }
    }

    /// <summary>Fires when <paramref name="check"/> is true. It is asked at once, and then at least this often.</summary>
    public void When(Func<bool> check, TimeSpan every)
    {
        checks.Add(check);
        interval = every < interval ? every : interval;
    }

    protected override void Signal() => signalled.Set();

    protected override void Wait(TimeSpan? timeout)
    {
        long start = Stopwatch.GetTimestamp();
        while (!checks.Exists(check => check()))
        {
            TimeSpan left = (timeout ?? TimeSpan.MaxValue) - Stopwatch.GetElapsedTime(start);
            if (left <= TimeSpan.Zero || Handles.WaitAny(handles, left < interval ? left : interval) >= 0)
            {
                return;
            }
        }
    }
}
