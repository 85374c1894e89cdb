using DiscLock.Backend;
using DiscLock.Format;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Records;

namespace DiscLock.Linux.Drives;

/// <summary>A lock on Linux: the kernel's locks, and the listening socket whose name is the lock record.</summary>
internal sealed class PublishedLock
{
    private readonly Lock sync = new();
    private readonly LockOptions options;
    private SafeFileHandle? socket;
    private Listener? listener;
    private LockRecord? record;
    private volatile bool isReleased;

    public PublishedLock(ILinuxDrive drive, LockOptions options)
    {
        this.options = options;
        Drive = drive;
        Kernel = drive.NewLocks(options, Warnings);
    }

    public ILinuxDrive Drive { get; }

    public LockOptions Options => options;

    public IKernelLocks Kernel { get; }

    public LockWarnings Warnings { get; } = new();

    public SafeFileHandle Socket => socket!;

    /// <summary>Where <c>disclock unlock</c> connects, for the locks of <c>run</c> and <c>lock</c>.</summary>
    public SafeFileHandle? UnlockSocket { get; private set; }

    public ulong Inode => Published.Inode;

    public bool IsReleased => isReleased;

    /// <summary>Whether it is a <c>disclock lock</c>, which belongs to another process.</summary>
    public bool HasOwner => options.OwnerPid is not null;

    private PublishedRecord Published
    {
        get
        {
            listener ??= new Listener(Address, Files.Stat(Socket).Inode, Libc.geteuid());
            return new(listener, record!);
        }
    }

    private string Address { get; set; } = "";

    /// <summary>Whether a process runs under this lock.</summary>
    public bool Includes(int pid) => Published.Includes(pid);

    public Refusal? Take(string name, Nesting nesting)
    {
        if (Kernel.Take(nesting.Enclosing) is { } refusal)
        {
            return refusal;
        }

        record = NewRecord(name);
        socket = nesting.Names.Publish(ref record, out string address);
        Address = address;
        bool isOutermost = nesting.Enclosing is null;
        if (isOutermost && !Kernel.Mark(socket))
        {
            return HolderRefusal.For(Drive, PublishedRecord.Unseen);
        }

        // Publish, then look: of two rivals whom the kernel's locks did not part, at least one sees the other.
        List<Listener> others = nesting.Names.Read();
        others.RemoveAll(other => other.Name == address);
        bool hasRival = isOutermost ? Kernel.HasRival(others) : LockNames.Records(others).Exists(Drive.Trusts);
        if (hasRival)
        {
            return HolderRefusal.For(Drive, PublishedRecord.Unseen);
        }

        if (record.Joinable)
        {
            UnlockSocket = nesting.Names.ListenUnder(UnlockProtocol.NameFor(Inode, HasOwner));
        }

        LockNames.Notify(others, record);
        Kernel.Begin(record.Joinable ? Includes : null);
        return null;
    }

    /// <summary>Safe to call again, and from any thread.</summary>
    public void Release()
    {
        lock (sync)
        {
            if (isReleased)
            {
                return;
            }

            // A keeper's copies must go first, or the kernel's claim would outlast ours.
            isReleased = true;
            try
            {
                Kernel.Changed?.Invoke();
                Kernel.Release();
            }
            finally
            {
                // After the kernel's locks, because its hang-up wakes the waiters.
                Withdraw();
            }
        }
    }

    public void Save(SavedState state)
    {
        state.Add(Address);
        state.Add(socket);
        state.Add(UnlockSocket);
        Kernel.Save(state);
    }

    public void Restore(SavedState state)
    {
        Address = state.NextText()!;
        record = LockRecord.Parse(Address.AsSpan(Listener.LeafAt(Address)));
        socket = state.NextDescriptor();
        UnlockSocket = state.NextDescriptor();
        _ = Inode;
        Kernel.Restore(state, Includes);
    }

    private void Withdraw()
    {
        if (socket is not null)
        {
            AbstractSocket.Revoke(socket, mayBeShared: record!.Joinable || Kernel.Changed is not null);
        }

        if (UnlockSocket is not null)
        {
            // The thread that polls it sees a hang-up. It closes with the process.
            Libc.shutdown(UnlockSocket, Libc.SHUT_RDWR);
        }
    }

    private LockRecord NewRecord(string name)
    {
        long now = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();
        if (options.OwnerPid is { } owner)
        {
            return new(name, owner, ProcessInfo.Read(owner)?.StartTag ?? 0, now, Kernel.Protection, Joinable: true);
        }

        return new(name, Identity.Pid, Identity.StartTag, now, Kernel.Protection, options.ForCommand);
    }
}
