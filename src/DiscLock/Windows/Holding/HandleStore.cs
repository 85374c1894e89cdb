using System.ComponentModel;
using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Holding;

/// <summary>
/// A process that never runs, and only has copies of a lock's handles. A job inherits its lifeline in their place:
/// a name lasts while anyone has a handle on it, so one that was inherited could not be taken back.
/// </summary>
/// <param name="Process">Signalled once its handles are closed.</param>
/// <param name="Lifeline">Its job object. Windows ends the process when the last handle on this closes.</param>
internal sealed record HandleStore(SafeFileHandle Process, SafeFileHandle Lifeline) : IDisposable
{
    private static readonly TimeSpan LongestEnd = TimeSpan.FromSeconds(10);

    /// <exception cref="Win32Exception">Windows refused.</exception>
    public static HandleStore Create(IEnumerable<SafeFileHandle> handles)
    {
        using var lifeline = new Owned<SafeFileHandle>(JobObject.Create(JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE));

        // A copy of our own program would be killed with us by name, look like a second instance of it, and be one if somebody resumed it.
        var idle = new NewProcess(Path.Join(Environment.SystemDirectory, "cmd.exe"), "/d /c rem DiscLock stores a lock here") { Job = lifeline.Value };
        using var process = new Owned<SafeFileHandle>(idle.StartDetached([], CREATE_SUSPENDED));
        foreach (SafeFileHandle handle in handles)
        {
            if (DuplicateHandle(CurrentProcess, handle.DangerousGetHandle(), process.Value!.DangerousGetHandle(), out _, 0, 0, DUPLICATE_SAME_ACCESS) == 0)
            {
                throw new Win32Exception(Errors.Last);
            }
        }

        return new(process.Keep()!, lifeline.Keep()!);
    }

    /// <summary>Closes its copies, whoever has the lifeline.</summary>
    public void End()
    {
        _ = TerminateProcess(Process, 0);
        Handles.WaitAny([Process], LongestEnd);
    }

    public void Dispose()
    {
        Lifeline.Dispose();
        Process.Dispose();
    }
}
