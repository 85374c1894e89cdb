using System.Diagnostics;
using DiscLock.Windows.Jobs;
using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Holding;

/// <summary>The job of <c>disclock run</c>. Its keeper is a process of its own, which alone holds the locks for it, whatever becomes of us.</summary>
internal sealed class CommandJob(Process command, JobObject job, KeeperProcess? keeper, bool endsWithCommand) : IDisposable
{
    private static readonly TimeSpan KeepersEnd = TimeSpan.FromSeconds(10);

    public static CommandJob Start(List<WindowsLock> locks, ProcessStartInfo start, bool endsWithCommand)
    {
        // We start nothing else, so we join first where that is safe, and the command is in the job from its first instruction.
        // Otherwise it is added once it runs.
        var job = JobObject.Create();
        bool hasJoined = !JobObject.ReleasesOurChildren && job.TryAdd(CurrentProcess);
        Process command = JobStart.Start(locks, start, job, out List<LockCopy> copies);
        if (!hasJoined && !job.TryAdopt(command))
        {
            locks[0].Warnings.Add(JobStart.Untracked);
        }

        JobObject? followed = null;
        if (!endsWithCommand)
        {
            followed = job.Duplicate();
        }

        var keeper = new Keeper(copies, Handles.Duplicate(command.Handle), followed, Environment.ProcessId) { EndsAtOnce = endsWithCommand };
        KeeperProcess? process = null;
        try
        {
            process = KeeperProcess.Start(keeper);
            keeper.Dispose();
        }
        catch (DriveLockException failure)
        {
            locks[0].Warnings.Add($"{failure.Message}; once disclock has ended, the lock lasts only as long as the processes that inherit it");
            JobStart.KeepOnThread(keeper, locks);
        }

        locks.ForEach(held => held.Close());
        return new(command, job, process, endsWithCommand);
    }

    /// <summary>Returns the command's exit code once the locks are free, or are left to <paramref name="leftovers"/>.</summary>
    public int Wait(out List<DriveOpener> leftovers)
    {
        command.WaitForExit();
        List<int> others = job.Others(keeper?.Pid ?? 0);
        if (others.Count > 0 && !endsWithCommand)
        {
            // A console's host, for one, ends a moment after its last program.
            Thread.Sleep(Errors.Poll);
            others = job.Others(keeper?.Pid ?? 0);
        }

        if (endsWithCommand)
        {
            // A process that has left the job may still have inherited the lock, and the keeper takes that back.
            keeper?.WaitForExit(KeepersEnd);
        }
        else if (others.Count == 0)
        {
            // It may not even have finished starting.
            keeper?.Kill();
        }

        leftovers = others.ConvertAll(pid => new DriveOpener(pid, ProcessInfo.CommandOf(pid), ""));
        return command.ExitCode;
    }

    public void Dispose()
    {
        keeper?.Dispose();
        job.Dispose();
        command.Dispose();
    }
}
