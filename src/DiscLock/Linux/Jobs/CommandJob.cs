using System.Diagnostics;
using DiscLock.Backend;
using DiscLock.Linux.Drives;
using DiscLock.Linux.HandOver;
using DiscLock.Linux.Monitoring;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Text;
using DiscLock.Threading;

namespace DiscLock.Linux.Jobs;

/// <summary>The job of a <c>disclock run</c>, as its keeper starts it, serves it and sees it out.</summary>
internal sealed class CommandJob : IJob
{
    // Above the numbers that shell scripts redirect. Staying under 64 spares the kernel a slow growth of the table.
    private const int FirstInherited = 20;

    private static readonly TimeSpan Brief = TimeSpan.FromMilliseconds(50);

    private readonly JobRequest request;
    private readonly Keeper keeper;
    private readonly Executable program;
    private readonly FilteredLauncher? launcher;
    private readonly DescriptorStore store;
    private readonly Descendants descendants;
    private readonly SafeFileHandle inherited, lifeline;
    private List<PublishedLock> locks = [];
    private CallRouter? router;
    private volatile bool hasWarnedOfSetuid;

    /// <param name="request">What to start.</param>
    /// <param name="keeper">This process.</param>
    /// <param name="mayGetDevice">Whether any of the drives is a device.</param>
    public CommandJob(JobRequest request, Keeper keeper, bool mayGetDevice)
    {
        this.request = request;
        this.keeper = keeper;
        program = Executable.Find(request.Command);
        launcher = mayGetDevice && !request.Options.Advisory ? new FilteredLauncher(program.Path) : null;
        store = new DescriptorStore(keeper.Role.Store, keeper.Role.StoreSender);
        descendants = new Descendants(FindTies);
        (inherited, lifeline) = Descriptors.Pipe();
    }

    public LockOptions Adapt(LockOptions asked) => asked.Copy(forCommand: true, advisory: launcher?.Obstacle is not null);

    public int Run(List<JobLock> taken, (string Name, string Value)[] variables)
    {
        locks = taken.ConvertAll(LinuxLock.Behind);
        long start = Stopwatch.GetTimestamp();
        int status = RunCommand(taken, variables);
        keeper.Link.CommandEnded(status);
        bool leftAny = Descendants.ReapAll();
        bool mustServe = leftAny && router is not null;
        if (mustServe)
        {
            OwnThread.Start("disclock-serve", () => router!.Serve(launcher!.Listener!));
        }

        if (leftAny && !request.Close)
        {
            WaitForLeftovers(status);
        }

        request.Ended?.Invoke(Signals.ExitCodeOf(status));
        locks.ForEach(leftAny && !request.Close ? RecordServer.End : static held => held.Release());
        store.End();
        mustServe = mustServe && Descendants.ReapAll();
        Finish(status, goesOn: mustServe || MayEndUnwatched(Stopwatch.GetElapsedTime(start)));
        if (mustServe)
        {
            // The filter cannot be taken off, and without us its calls would fail.
            keeper.DismissGuard();
            Descendants.ReapAll(wait: true);
        }

        return Signals.ExitCodeOf(status);
    }

    public void Dispose() => launcher?.Dispose();

    /// <summary>Returns the command's wait status. Once that has started, a failure of ours leaves the locks to the guard.</summary>
    private int RunCommand(List<JobLock> taken, (string Name, string Value)[] variables)
    {
        WarnOfFallback();
        int pid = 0, status = 0;
        SafeFileHandle? ended = null;
        void AwaitEnd() => status = Descendants.ReapUntil(pid) ?? 0;
        void Start()
        {
            pid = Spawn(variables);
            store.Note(Guard.Note(pid, request.Close));
        }

        try
        {
            store.Note(Guard.Note(command: 0, request.Close), send: false);
            store.Keep(lifeline);
            locks.ForEach(store.Keep);
            if (launcher is { Obstacle: null } && locks.Exists(static held => held.Kernel is IMonitored { Claims.Count: > 0 }))
            {
                router = new CallRouter(locks, launcher.DisarmsSetuid ? WarnOfSetuid : null);
                ended = EventFd.Create();
                launcher.Launch(
                    Start,
                    awaitEnd: () =>
                    {
                        AwaitEnd();
                        EventFd.Signal(ended);
                    },
                    meanwhile: StartMonitors);
            }
            else
            {
                StartMonitors();
                Start();
            }
        }
        catch when (pid == 0)
        {
            store.End();
            locks.ForEach(static held => held.Release());
            throw;
        }

        taken.ForEach(Attend);
        if (router is null)
        {
            AwaitEnd();
        }
        else
        {
            router.Serve(launcher!.Listener!, stop: ended);
            Files.IsReady(ended!, null);
        }

        return status;
    }

    /// <summary>The job gets nothing that leads to the drive. It has the records so that it can show that it belongs.</summary>
    private int Spawn((string Name, string Value)[] variables)
    {
        int pid = 0;
        keeper.Link.Start(() =>
        {
            List<SafeFileHandle> copies = [Descriptors.Copy(inherited, FirstInherited, inheritable: true)];
            try
            {
                locks.ForEach(held => copies.Add(Descriptors.Copy(held.Socket, FirstInherited, inheritable: true)));
                pid = program.Start(variables, keeper.Role.Blocked);
                Keeper.LeaveSession();
                return pid;
            }
            finally
            {
                inherited.Dispose();
                copies.ForEach(static copy => copy.Dispose());
            }
        });
        return pid;
    }

    private void StartMonitors() => locks.ForEach(static held => (held.Kernel as IMonitored)?.Monitor.Start());

    private void Attend(JobLock taken)
    {
        PublishedLock held = LinuxLock.Behind(taken);
        new RecordServer(held, ancestor: Environment.ProcessId).Start(whenLasting: () =>
        {
            taken.WatchForLoss(request.Lost);
            BlockedRangeLocks.Watch(held, CancellationToken.None);
        });
    }

    private void WaitForLeftovers(int status)
    {
        List<DriveOpener> left = descendants.WaitForEnd(Descendants.Settling);
        if (left.Count > 0)
        {
            locks.FindAll(static held => !held.IsReleased).ForEach(held => request.Warn(Wording.Leftovers(held.Drive.Path, left)));
            Finish(status, goesOn: true);
            descendants.WaitForEnd(null);
        }
    }

    /// <summary>
    /// Closing the monitor's inotify instance makes our exit take longer than all the rest of a brief run. The front waits
    /// for it all the same where its caller would miss the job's CPU time, and in a container, whose init may reap no orphans.
    /// </summary>
    private bool MayEndUnwatched(TimeSpan jobTime) => jobTime < Brief && locks.Exists(static held => held.Kernel is IMonitored) && !ProcessInfo.IsInContainer;

    private void Finish(int status, bool goesOn)
    {
        WarnOfLostPrivileges();
        keeper.Link.FinishAs(status, goesOn);
    }

    private Ties? FindTies()
    {
        List<PublishedLock> held = locks.FindAll(static each => !each.IsReleased);
        NodeId pipe = Files.Stat(lifeline).Id;
        return held.Count == 0 ? null : new Ties(
            [pipe, .. held.SelectMany(static each => each.Drive.Nodes.Select(static node => node.Id).Append(each.RecordId))],
            IsJoined: held.Exists(static each => RecordServer.FindJoiner(each) is not null),
            MayBeKeptUnseen: Ties.IsInherited(lifeline) || held.Exists(static each => each.Kernel is IMonitored { Monitor.IsOpen: true }));
    }

    private void WarnOfFallback()
    {
        const Protection Claims = Protection.ExclusiveOpens | Protection.GenericExclusiveOpens;
        if (launcher?.Obstacle is { } obstacle && locks.Exists(static held => held.Kernel is IMonitored && (held.Kernel.Protection & Claims) == 0))
        {
            request.Warn($"falling back to --advisory, so mounts and exclusive opens are not kept out: {obstacle}");
        }
    }

    private void WarnOfSetuid(string warning)
    {
        hasWarnedOfSetuid = true;
        request.Warn(warning);
    }

    /// <summary>Once the front has ended, there is nowhere to say it.</summary>
    private void WarnOfLostPrivileges()
    {
        bool mayHaveLost = router is not null && launcher!.DisarmsSetuid && !hasWarnedOfSetuid && Descendants.ReapAll();
        if (mayHaveLost && Descendants.Find().FindAll(static each => !each.Process.IsZombie && !Wording.IsHelper(each.Process.Command)) is [_, ..] left)
        {
            string who = Wording.Processes(left.ConvertAll(static each => new DriveOpener(each.Pid, each.Process.Command, "")));
            WarnOfSetuid($"sudo and other setuid programs will never work under {who}, which the command left running; use --advisory");
        }
    }
}
