using DiscLock.Threading;
using DiscLock.Windows.Jobs;
using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Holding;

/// <summary><c>disclock lock</c>: a keeper holds the locks until their owner ends or unlocks.</summary>
/// <param name="owner">Signalled when the owner has ended. While it is open, no other process gets that id.</param>
internal sealed class OwnedLock(SafeProcessHandle owner) : IDisposable
{
    /// <summary>Null if there is no such process.</summary>
    public static OwnedLock? For(int pid)
    {
        SafeProcessHandle owner = OpenProcess(SYNCHRONIZE, 0, pid);
        if (owner.IsInvalid && Errors.Last == ERROR_ACCESS_DENIED)
        {
            throw Errors.Failure($"process {pid} cannot own the lock");
        }

        return owner.IsInvalid ? null : new(owner);
    }

    /// <summary>Calls <paramref name="ended"/> on another thread when the owner ends.</summary>
    public void WhenOwnerEnds(Action ended)
    {
        SafeFileHandle watched = Handles.Duplicate(owner.DangerousGetHandle());
        OwnThread.Start("disclock-owner", () =>
        {
            Handles.WaitAny([watched], null);
            watched.Dispose();
            ended();
        });
    }

    public void HandToKeeper(List<WindowsLock> locks)
    {
        using var keeper = new Keeper(locks.ConvertAll(held => held.Share()), Handles.Duplicate(owner.DangerousGetHandle()), job: null, Environment.ProcessId);
        KeeperProcess.Start(keeper).Dispose();
    }

    public void Dispose() => owner.Dispose();
}
