using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Processes;

/// <summary>The nearest thing to a stopped process: one whose threads are all suspended, as by Resource Monitor or a debugger.</summary>
internal static unsafe class Suspension
{
    private const int ThreadSuspendCount = 35;

    /// <summary>False too for a process that we may not look at.</summary>
    public static bool Holds(int pid, ushort startTag)
    {
        using SafeProcessHandle process = OpenProcess(PROCESS_QUERY_INFORMATION, 0, pid);
        if (process.IsInvalid)
        {
            return false;
        }

        var thread = new SafeFileHandle(0, ownsHandle: false);
        uint suspensions = 0;
        while (NtGetNextThread(process, thread.DangerousGetHandle(), THREAD_QUERY_INFORMATION | SYNCHRONIZE, 0, 0, out nint next) == NtStatus.Success)
        {
            thread.Dispose();
            thread = new(next, ownsHandle: true);
            if (Handles.IsSignalled(thread))
            {
                // An ended thread is listed for as long as someone has a handle on it.
                continue;
            }

            suspensions = 0;
            _ = NtQueryInformationThread(thread, ThreadSuspendCount, &suspensions, sizeof(uint), 0);
            if (suspensions == 0)
            {
                break;
            }
        }

        thread.Dispose();
        return suspensions > 0 && ProcessInfo.MayLive(pid, startTag);
    }
}
