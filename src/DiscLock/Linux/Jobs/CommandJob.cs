using DiscLock.Backend;
using DiscLock.Linux.Drives;
using DiscLock.Linux.HandOver;
using DiscLock.Linux.Monitoring;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Threading;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Jobs;

/// <summary>The job of a <c>disclock run</c>: starts the command under its locks, and attends it.</summary>
internal sealed class CommandJob(Executable program, bool mayNeedFilter) : IDisposable
{
    // Above the numbers that shell scripts redirect. Staying under 64 spares the kernel a slow growth of the table.
    private const int FirstInherited = 20;

    // A command that ends sooner, having asked for nothing, is spared the threads.
    private static readonly TimeSpan Brief = TimeSpan.FromMilliseconds(50);

    private readonly FilteredLauncher? launcher = mayNeedFilter ? new FilteredLauncher(program.Path, stopsGroupChanges: true) : null;
    private KeptJob? job;
    private JobServer? server;

    /// <summary>Why the command cannot be let in, or null.</summary>
    public string? Obstacle => launcher?.Obstacle;

    /// <summary>Whether the command has left processes that keep the locks.</summary>
    public bool KeepsLocks => job!.HasDescendants && job.Locks.Exists(static held => !held.IsReleased);

    /// <summary>Whether it has left processes whose calls must still be answered.</summary>
    public bool KeepsFilter => job!.Listener is { IsInUse: true };

    /// <summary>Whether the command will get the filter under these locks.</summary>
    public bool IsFiltered(List<PublishedLock> locks) => launcher is { Obstacle: null } && locks.Exists(static held => held.Kernel is IMonitored { Claims.Count: > 0 });

    /// <summary>Returns 0, or an error number.</summary>
    /// <param name="pid">The command.</param>
    /// <param name="locks">Its locks.</param>
    /// <param name="store">Gets a copy of everything, for the keeper.</param>
    /// <param name="close">Whether the locks end with the command, whatever it leaves running.</param>
    public int Start(out int pid, List<PublishedLock> locks, DescriptorStore store, bool close)
    {
        bool isFiltered = IsFiltered(locks);
        (SafeFileHandle lifeline, SafeFileHandle ourEnd) = Descriptors.Pipe();
        job = new KeptJob(locks) { Listener = isFiltered ? FilterListener.ForKeeper(launcher!.Listener!) : null, Lifeline = close ? null : ourEnd };
        job.KeepIn(store);

        // The job gets nothing that leads to the drive. It has the records so that it can show that it belongs.
        List<SafeFileHandle> inherited = [];
        int errno = 0, started = 0;
        try
        {
            inherited.Add(Descriptors.Copy(lifeline, FirstInherited, inheritable: true));
            locks.ForEach(held => inherited.Add(Descriptors.Copy(held.Socket, FirstInherited, inheritable: true)));
            (string, string)[] variables = JobEnvironment.For(locks.ConvertAll(held => held.Drive.Path));
            void StartProgram() => errno = program.Start(out started, variables);
            if (isFiltered)
            {
                launcher!.Launch(StartProgram);
            }
            else
            {
                StartProgram();
            }
        }
        finally
        {
            lifeline.Dispose();
            inherited.ForEach(static copy => copy.Dispose());
        }

        pid = started;
        if (errno == 0)
        {
            job.Process = ProcessEnd.Of(pid);
            job.Save();
        }

        return errno;
    }

    /// <summary>Starts to serve the command. False if it has ended before there was any need.</summary>
    /// <param name="warn">Told of what cannot work.</param>
    /// <param name="leavesGroup">Called before a process of a filtered job changes a process group.</param>
    public bool Attend(Action<string> warn, Action leavesGroup)
    {
        if (EndsAtOnce())
        {
            return false;
        }

        server = new JobServer(job!.Locks, job.Listener, launcher is { DisarmsSetuid: true } ? warn : null, leavesGroup);
        OwnThread.Start("disclock-serve", server.Serve);
        job.Locks.ForEach(static held => (held.Kernel as IMonitored)?.Monitor.Start());
        return true;
    }

    /// <summary>Call it once the command has ended.</summary>
    public void StopServing() => server?.Stop();

    /// <summary>Call it when no keeper is needed any more.</summary>
    public void StopKeeping() => job?.StopKeeping();

    /// <summary>The processes that keep the locks.</summary>
    public List<DriveOpener> FindDescendants()
    {
        NodeId pipe = Files.Stat(job!.Lifeline!).Id;
        return new OpenFiles((in file) => file.Id == pipe).Found.ConvertAll(static file => new DriveOpener(file.Pid, file.Command, ""));
    }

    // The listener stays open until we exit, since the serving thread may be polling it.
    public void Dispose() => launcher?.Dispose();

    /// <summary>Whether the command ends within a moment, having asked for nothing.</summary>
    private bool EndsAtOnce()
    {
        PollFd[] awaited = [new(job!.Process!.Descriptor?.Number() ?? -1, POLLIN), .. JobServer.Sources(job.Locks, job.Listener)];
        bool isFirstProgram = true;
        while (awaited[0].Fd >= 0 && Files.Poll(awaited, Brief))
        {
            if (awaited[0].Revents != 0 || (awaited[1].Revents & POLLHUP) != 0)
            {
                return true;
            }

            // Until a call has been taken, a signal can interrupt it. If we leave it unanswered, the server will find it.
            StoppedCall? call = (awaited[1].Revents & POLLIN) != 0 ? job.Listener!.Receive() : null;
            if (call is null || !isFirstProgram || !NewPrograms.IsOrdinary(call))
            {
                return false;
            }

            isFirstProgram = false;
            call.Continue();
        }

        return false;
    }
}
