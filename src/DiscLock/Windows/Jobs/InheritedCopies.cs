using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Jobs;

/// <summary>Takes a name back from the processes that inherited it. It lasts while any of them has a handle, and they do not know that they have one.</summary>
internal static class InheritedCopies
{
    private const int MostRounds = 20;

    /// <param name="ours">Our handle on the name. Inherited copies have its number.</param>
    /// <param name="starter">The process that passed it on, and closes its own.</param>
    public static void Close(SafeFileHandle ours, int starter)
    {
        if (Handles.ObjectName(ours) is not { Length: > 0 } name)
        {
            return;
        }

        // A process may pass its copy on while we work.
        int closed = 1;
        for (int round = 0; closed > 0 && round < MostRounds; round++)
        {
            closed = HandleTable.Lookalikes(ours).Count(entry => entry.Pid != starter && TryClose((int)entry.Pid, entry.Handle, name));
        }
    }

    private static bool TryClose(int pid, nint handle, string name)
    {
        using SafeProcessHandle process = OpenProcess(PROCESS_DUP_HANDLE, 0, pid);
        if (process.IsInvalid)
        {
            return false;
        }

        using SafeFileHandle? copy = Handles.Copy(process.DangerousGetHandle(), handle);
        if (copy is null || Handles.ObjectName(copy) != name)
        {
            return false;
        }

        _ = DuplicateHandle(process.DangerousGetHandle(), handle, CurrentProcess, out nint taken, 0, 0, DUPLICATE_SAME_ACCESS | DUPLICATE_CLOSE_SOURCE);
        new SafeFileHandle(taken, ownsHandle: true).Dispose();
        return true;
    }
}
