using System.Collections;
using System.ComponentModel;
using System.Runtime.InteropServices;
using DiscLock.Backend;
using DiscLock.Text;
using DiscLock.Windows.Holding;
using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;
using DiscLock.Windows.Turns;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Jobs;

/// <summary>The job of <c>disclock run</c>. A <see cref="Keeper"/> holds its locks, whatever becomes of us. If that is killed, we do its work.</summary>
internal sealed class CommandJob(JobRequest request) : IJob
{
    private const string Untracked = "Windows refused a job object, so the lock lasts only as long as the processes that inherit it";

    private static readonly TimeSpan KeepersEnd = TimeSpan.FromSeconds(30);

    private readonly Executable executable = Executable.Find(request.Command);
    private readonly List<IDisposable> owned = [];
    private List<JobLock> kept = [];
    private SafeFileHandle? keeper;

    public LockOptions Adapt(LockOptions asked) => asked.Copy(forCommand: true, passHandle: request.PassHandle);

    public int Run(List<JobLock> locks, (string Name, string Value)[] variables)
    {
        foreach (JobLock one in locks.Where(one => (one.Held.Protection & (Protection.MediaPolling | Protection.AllAccess)) == Protection.MediaPolling))
        {
            request.Explain?.Invoke($"this is a turn, not the driver's lock, which would keep the command out of {one.Path} too; see --pass-handle");
        }

        // The console sends these to the command too. We stay to pass on its exit code.
        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, context => context.Cancel = true);
        using var quit = PosixSignalRegistration.Create(PosixSignal.SIGQUIT, context => context.Cancel = true);
        List<WindowsLock> all = locks.ConvertAll(Unwrap);
        JobLife life;
        try
        {
            life = Start(all, variables);
        }
        catch
        {
            all.ForEach(held => held.Dispose());
            throw;
        }

        try
        {
            kept = [.. locks];
            kept.ForEach(one => one.WatchForLoss(request.Lost));
            return Follow(life);
        }
        finally
        {
            all.ForEach(held => held.Close());
            all.ForEach(held => held.Dispose());
        }
    }

    public void Dispose() => owned.ForEach(handle => handle.Dispose());

    private static WindowsLock Unwrap(JobLock one) => (WindowsLock)one.Held;

    private JobLife Start(List<WindowsLock> locks, (string Name, string Value)[] variables)
    {
        locks.ForEach(held => held.Share());
        locks.ForEach(held => held.Store());
        SortedDictionary<string, string> environment = new(StringComparer.OrdinalIgnoreCase);
        foreach (DictionaryEntry variable in Environment.GetEnvironmentVariables())
        {
            environment[(string)variable.Key] = (string)variable.Value!;
        }

        foreach ((string name, string value) in variables.Concat(WindowsLock.Variables(locks, Environment.GetEnvironmentVariable)))
        {
            environment[name] = value;
        }

        // Without this flag, a program that asks to start its child outside the job object could not start it at all.
        SafeFileHandle group = Own(JobObject.Create(JOB_OBJECT_LIMIT_BREAKAWAY_OK));
        string tagName = $"disclock-job/{Guid.NewGuid():N}";
        using SafeFileHandle tag = NamedObjects.Create(tagName)!;
        using var inheritance = new Inheritance([tag, .. locks.SelectMany(held => held.Heritage)]);
        try
        {
            var process = new NewProcess(executable.Program, executable.Arguments) { Job = group, Variables = environment };
            SafeFileHandle command = Own(process.Start(() => locks[0].Warnings.Add(Untracked)));
            return request.Close ? new(command) : new(command, group, tagName);
        }
        catch (Win32Exception failure)
        {
            throw new JobException(JobFailure.CannotRun, $"cannot run '{request.Command[0]}': {Errors.Text(failure.NativeErrorCode)}");
        }
    }

    private int Follow(JobLife life)
    {
        SafeFileHandle done = Own(NamedObjects.CreateSignal(null));
        StartKeeper(life, request.Ended is null ? [] : [done, Own(Handles.Duplicate(CurrentProcess))]);
        while (!Handles.IsSignalled(life.Leader) || (request.Ended is not null && !life.HasEnded))
        {
            Handles.WaitAny(Handles.IsSignalled(life.Leader) ? [] : [life.Leader], Errors.Poll);
            DropEnded(isOver: false);
        }

        _ = GetExitCodeProcess(life.Leader, out uint code);
        DropEnded(isOver: false);
        request.Ended?.Invoke((int)code);
        _ = SetEvent(done);
        if (!life.HasEnded)
        {
            // A console's host, for one, ends a moment after its last program.
            Thread.Sleep(Errors.Poll);
        }

        if (life.HasEnded)
        {
            // The keeper may stay until the next waiter has the drive, and one with --idle would wait for our handles.
            DropEnded(isOver: true);
            kept.ForEach(one => Unwrap(one).Close());
            Handles.WaitAny(keeper is null ? [] : [keeper], keeper is null ? TimeSpan.Zero : KeepersEnd);
        }
        else
        {
            StartSecondKeeper(life);
            List<DriveOpener> left = life.Running.ConvertAll(pid => new DriveOpener(pid, ProcessInfo.CommandOf(pid), ""));
            kept.ForEach(one => request.Warn(Wording.Leftovers(one.Path, left)));
        }

        return (int)code;
    }

    private void StartKeeper(JobLife life, SafeFileHandle[] reprieve)
    {
        try
        {
            keeper = Own(Keeper.Start(kept.ConvertAll(one => KeptLock.Of(Unwrap(one))), life, request.Close, reprieve));

            // With copies of our own, an unlock would have to wait for us too.
            kept.ForEach(one => Unwrap(one).Parts.Turn.ForEach(handle => handle.Dispose()));
        }
        catch (DriveLockException failure)
        {
            request.Warn($"{failure.Message}; once disclock has ended, the lock lasts only as long as the processes that inherit it");
        }
    }

    /// <summary>Takes our place, so that the death of one process still frees no drive. It has only the lifelines, and ends no lock.</summary>
    private void StartSecondKeeper(JobLife life)
    {
        List<KeptLock> lifelines =
        [
            .. from parts in kept.Select(one => Unwrap(one).Parts)
               where parts.Store is not null
               select new KeptLock($"{life.Tag}/second", new([parts.Store!.Lifeline]) { Unlock = parts.Unlock }),
        ];
        try
        {
            Keeper.Start(lifelines, life, closes: false, []).Dispose();
        }
        catch (DriveLockException failure)
        {
            request.Warn(failure.Message);
        }
    }

    /// <summary>Lets go of the locks that the keeper has ended. Where there is no keeper, it ends those that are due.</summary>
    private void DropEnded(bool isOver)
    {
        bool hasKeeper = keeper is not null && !Handles.IsSignalled(keeper);
        foreach (JobLock one in kept.ToArray())
        {
            WindowsLock held = Unwrap(one);
            if (held.IsClosed || !NamedObjects.Exists(held.Record.Name) || (!hasKeeper && KeptLock.Of(held).TryEnd(isOver, request.Close)))
            {
                held.Close();
                kept.Remove(one);
            }
        }
    }

    private SafeFileHandle Own(SafeFileHandle handle)
    {
        owned.Add(handle);
        return handle;
    }
}
