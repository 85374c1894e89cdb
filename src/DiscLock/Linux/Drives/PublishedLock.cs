using DiscLock.Backend;
using DiscLock.Format;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Records;

namespace DiscLock.Linux.Drives;

/// <summary>A lock on Linux: the kernel's locks, which it owns, and the listening socket whose name is the lock record.</summary>
internal sealed class PublishedLock
{
    private readonly Lock sync = new();
    private readonly LockOptions options;
    private SafeFileHandle? socket;
    private LockRecord? record;
    private volatile bool isReleased;

    public PublishedLock(ILinuxDrive drive, LockOptions options)
    {
        this.options = options;
        Drive = drive;
        Kernel = drive.NewLocks(options, Warnings, sync);
    }

    public ILinuxDrive Drive { get; }

    public LockOptions Options => options;

    public IKernelLocks Kernel { get; }

    public LockWarnings Warnings { get; } = new();

    public SafeFileHandle Socket => socket!;

    /// <summary>Where <c>disclock unlock</c> connects, for the locks of <c>run</c> and <c>lock</c>.</summary>
    public SafeFileHandle? UnlockSocket { get; private set; }

    /// <summary>The connections to the record that a keeper has accepted.</summary>
    public RecordConnections? Connections { get; private set; }

    /// <summary>The record's socket, as a process's descriptors show it.</summary>
    public NodeId RecordId { get; private set; }

    public ulong Inode => RecordId.Inode;

    public bool IsReleased => isReleased;

    /// <summary>Whether it is a <c>disclock lock</c>, which belongs to another process.</summary>
    public bool HasOwner => options.OwnerPid is not null;

    private string Address { get; set; } = "";

    /// <summary>Whether a process runs under this lock.</summary>
    public bool Includes(int pid) => new PublishedRecord(new SocketName(Address, Inode, Libc.geteuid()), record!).Includes(pid);

    public Refusal? Take(string name, Nesting nesting)
    {
        if (Kernel.Take(nesting.Enclosing) is { } refusal)
        {
            return refusal;
        }

        record = NewRecord(name);
        socket = nesting.Names.Publish(ref record, out string address);
        Address = address;
        RecordId = Files.Stat(socket).Id;
        bool isOutermost = nesting.Enclosing is null;
        if (isOutermost && !Kernel.Mark(socket))
        {
            return HolderRefusal.For(Drive, PublishedRecord.Unseen);
        }

        // Publish, then look: of two rivals whom the kernel's locks did not part, at least one sees the other.
        List<SocketName> others = nesting.Names.Read();
        others.RemoveAll(other => other.Name == address);
        bool hasRival = isOutermost ? Kernel.HasRival(others) : LockNames.Records(others).Exists(Drive.Trusts);
        if (hasRival)
        {
            return HolderRefusal.For(Drive, PublishedRecord.Unseen);
        }

        if (record.Joinable)
        {
            UnlockSocket = nesting.Names.ListenUnder(UnlockProtocol.NameFor(Inode, HasOwner));
            Connections = new RecordConnections();
        }

        LockNames.Notify(others, record);
        Kernel.Begin(record.Joinable ? Includes : null);
        return null;
    }

    /// <summary>Has a guard's copies follow the lock's descriptors: now, at each change, and when there are none left.</summary>
    public void Mirror(Action<List<SafeFileHandle>> keep)
    {
        lock (sync)
        {
            Kernel.Changed = () => keep(isReleased ? [] : [Socket, .. Kernel.Descriptors]);
            Kernel.Changed();
        }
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

            // A guard's copies must go first, or the kernel's claim would outlast ours.
            isReleased = true;
            try
            {
                Kernel.Changed?.Invoke();
                Kernel.Dispose();
            }
            finally
            {
                // After the kernel's locks, because its hang-up wakes the waiters.
                Withdraw();
            }
        }
    }

    private void Withdraw()
    {
        if (socket is not null)
        {
            AbstractSocket.Revoke(socket, mayBeShared: record!.Joinable || Kernel.Changed is not null);
        }

        Connections?.HangUp();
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
