using DiscLock.Backend;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Threading;

namespace DiscLock.Linux.Jobs;

/// <summary>The job of a <c>disclock lock</c>: its keeper holds the locks until their owner unlocks them or ends.</summary>
internal sealed class OwnerJob : IJob
{
    private readonly Keeper keeper;
    private readonly int owner;
    private readonly Lock sync = new();
    private List<PublishedLock>? locks;

    /// <param name="pid">The owner, or null for the process that called the front.</param>
    /// <param name="keeper">This process.</param>
    /// <param name="warn">Told of a doubt about the owner.</param>
    public OwnerJob(int? pid, Keeper keeper, Action<string> warn)
    {
        this.keeper = keeper;
        owner = pid ?? Launchers.FindCaller(keeper.Role.Front, warn)
            ?? throw new JobException(JobFailure.Usage, "the calling process has ended or is out of sight; name the lock's owner with --pid");
        ProcessEnd end = ProcessEnd.Of(owner);
        if (ProcessInfo.Read(owner) is not { IsZombie: false })
        {
            throw new JobException(JobFailure.Usage, $"bad --pid: there is no process {owner}");
        }

        OwnThread.Start("disclock-owner", () =>
        {
            end.Wait();
            OwnerEnded();
        });
    }

    public LockOptions Adapt(LockOptions asked) => asked.Copy(advisory: true, ownerPid: owner);

    public int Run(List<JobLock> taken, (string Name, string Value)[] variables)
    {
        lock (sync)
        {
            locks = taken.ConvertAll(LinuxLock.Behind);
        }

        Keeper.LeaveSession();
        List<Thread> servers = locks.ConvertAll(held => new RecordServer(held, ancestor: owner).Start());
        keeper.Afterwards = () =>
        {
            servers.ForEach(static server => server.Join());

            // One that another thread is releasing is waited for.
            locks.ForEach(static held => held.Release());
        };
        return 0;
    }

    public void Dispose()
    {
    }

    private void OwnerEnded()
    {
        lock (sync)
        {
            if (locks is null)
            {
                // Nobody is left to want the drive, so its place in the queue must go.
                Environment.Exit(Signals.ExitBase + Libc.SIGHUP);
            }

            // A lock that waits for the jobs that joined it must not hold up the others.
            locks.ForEach(static held => OwnThread.Start("disclock-unlock", () => RecordServer.End(held)));
        }
    }
}
