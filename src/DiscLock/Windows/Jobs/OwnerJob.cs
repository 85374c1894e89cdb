using DiscLock.Backend;
using DiscLock.Threading;
using DiscLock.Windows.Holding;
using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Jobs;

/// <summary>The job of <c>disclock lock</c>: a keeper holds the locks until their owner ends or unlocks.</summary>
/// <param name="pid">The owner's id.</param>
/// <param name="owner">Signalled when the owner has ended. While it is open, no other process gets that id.</param>
internal sealed class OwnerJob(int pid, SafeFileHandle owner) : IJob
{
    // The exit code for a drive that was not got.
    private const int Busy = 75;

    private volatile bool isWaiting = true;

    /// <inheritdoc cref="Platform.PrepareOwner"/>
    public static OwnerJob Prepare(int? pid, Action<string> warn)
    {
        int id = pid ?? Launchers.FindCaller()?.Pid ?? throw new JobException(JobFailure.Usage, "the process that called disclock has ended; name the lock's owner with --pid");
        using SafeProcessHandle process = OpenProcess(SYNCHRONIZE, 0, id);
        if (process.IsInvalid && Errors.Last == ERROR_ACCESS_DENIED)
        {
            throw Errors.Failure($"process {id} cannot own the lock");
        }

        if (process.IsInvalid || ProcessInfo.Of(id, out _) is null)
        {
            throw new JobException(JobFailure.Usage, $"bad --pid: there is no process {id}");
        }

        var job = new OwnerJob(id, Handles.Duplicate(process.DangerousGetHandle()));
        SafeFileHandle watched = Handles.Duplicate(process.DangerousGetHandle());
        OwnThread.Start("disclock-owner", () => job.GiveUpWithOwner(watched, warn));
        return job;
    }

    public LockOptions Adapt(LockOptions asked) => asked.Copy(advisory: true, ownerPid: pid);

    public int Run(List<JobLock> locks, (string Name, string Value)[] variables)
    {
        isWaiting = false;
        List<WindowsLock> all = locks.ConvertAll(one => (WindowsLock)one.Held);
        try
        {
            all.ForEach(held => held.Share());
            Keeper.Start(all.ConvertAll(KeptLock.Of), new JobLife(owner), closes: false, []).Dispose();
            all.ForEach(held => held.Close());
            return 0;
        }
        finally
        {
            all.ForEach(held => held.Dispose());
        }
    }

    public void Dispose() => owner.Dispose();

    /// <summary>Nobody is then left to want the drive, so its place in the queue must go.</summary>
    private void GiveUpWithOwner(SafeFileHandle watched, Action<string> warn)
    {
        Handles.WaitAny([watched], null);
        watched.Dispose();
        if (isWaiting)
        {
            warn($"process {pid}, which was to own the lock, has ended");
            Environment.Exit(Busy);
        }
    }
}
