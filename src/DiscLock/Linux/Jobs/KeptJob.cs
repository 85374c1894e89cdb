using DiscLock.Linux.Devices;
using DiscLock.Linux.Drives;
using DiscLock.Linux.HandOver;
using DiscLock.Linux.Images;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Text;
using DiscLock.Threading;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Jobs;

/// <summary>A job with its locks, in a form that a keeper can take over at any moment.</summary>
internal sealed class KeptJob(List<PublishedLock> locks)
{
    private readonly Lock sync = new();
    private DescriptorStore? store;

    public List<PublishedLock> Locks => locks;

    public FilterListener? Listener { get; init; }

    /// <summary>The process whose life the locks last for at least: the command, or the owner of a <c>disclock lock</c>.</summary>
    public ProcessEnd? Process { get; set; }

    /// <summary>The writing end of a pipe that the job inherits. The locks last while anyone has that open. Null if they end with <see cref="Process"/>.</summary>
    public SafeFileHandle? Lifeline { get; init; }

    public bool HasDescendants => Lifeline is not null && !Files.Poll([new(Lifeline.Number(), 0)], TimeSpan.Zero);

    /// <summary>Null if the store is empty.</summary>
    public static KeptJob? Restore(SafeFileHandle storeSocket)
    {
        if (DescriptorStore.Take(storeSocket) is not { } state)
        {
            return null;
        }

        SafeFileHandle? listener = state.NextDescriptor(), recent = state.NextDescriptor(), lifeline = state.NextDescriptor();
        ProcessEnd? process = state.NextFlag() ? new((int)state.NextNumber(), state.NextDescriptor(), (int)state.NextNumber()) : null;
        List<PublishedLock> locks = [];
        while (state.NextFlag())
        {
            locks.Add(RestoreLock(state));
        }

        return new(locks) { Listener = listener is null ? null : new FilterListener(listener, recent), Lifeline = lifeline, Process = process };
    }

    /// <summary>Keeps a copy of the job in a store, now and at each change.</summary>
    public void KeepIn(DescriptorStore kept)
    {
        store = kept;
        locks.ForEach(held => held.Kernel.Changed = Save);
        Save();
    }

    public void Save()
    {
        lock (sync)
        {
            List<PublishedLock> held = locks.FindAll(static each => !each.IsReleased);
            if (store?.Replace(held.Count == 0 && Listener is null ? null : Describe(held)) is > 0 and var errno)
            {
                held.ForEach(each => each.Warnings.Add($"the lock on {each.Drive.Path} cannot outlast this process in full: {Errno.Text(errno)}"));
            }
        }
    }

    /// <summary>Leaves the store empty for good.</summary>
    public void StopKeeping()
    {
        lock (sync)
        {
            store?.Replace(null);
            store = null;
        }
    }

    /// <summary>What a keeper does: holds the locks while the job lives, and answers its calls while any process has the filter.</summary>
    public void Keep()
    {
        OwnThread.Start(Wording.KeeperName, () =>
        {
            Process?.Wait();
            while (HasDescendants)
            {
                Files.Poll([new(Lifeline!.Number(), POLLERR)], null);
            }

            // A lock that waits for the jobs that joined it must not hold up the others.
            locks.ForEach(held => OwnThread.Start(Wording.KeeperName, held.HasOwner ? () => Unlocking.End(held) : held.Release));
        });
        new JobServer(locks, Listener, warnOfSetuid: null).Serve();
    }

    private static PublishedLock RestoreLock(SavedState state)
    {
        ILinuxDrive drive = state.NextFlag() ? DeviceDrive.Restore(state) : ImageDrive.Restore(state);
        var options = new LockOptions { Rescan = state.NextFlag() };
        int owner = (int)state.NextNumber();
        var held = new PublishedLock(drive, options.Copy(forCommand: owner == 0, ownerPid: owner == 0 ? null : owner));
        held.Restore(state);
        return held;
    }

    private SavedState Describe(List<PublishedLock> held)
    {
        var state = new SavedState();
        state.Add(Listener?.Handle);
        state.Add(Listener?.Recent);
        state.Add(Lifeline);
        ProcessEnd? process = Process;
        state.Add(process is not null);
        if (process is not null)
        {
            state.Add(process.Pid);
            state.Add(process.Descriptor);
            state.Add(process.StartTag);
        }

        foreach (PublishedLock each in held)
        {
            state.Add(true);
            state.Add(each.Drive is DeviceDrive);
            each.Drive.Save(state);
            state.Add(each.Options.Rescan);
            state.Add(each.Options.OwnerPid ?? 0);
            each.Save(state);
        }

        state.Add(false);
        return state;
    }
}
