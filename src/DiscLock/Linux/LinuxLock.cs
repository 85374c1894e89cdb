using DiscLock.Backend;
using DiscLock.Format;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Records;
using DiscLock.Scsi;

namespace DiscLock.Linux;

/// <summary>A lock on Linux: the kernel's locks, and the listening socket whose name is the lock record.</summary>
internal sealed class LinuxLock(ILinuxDrive drive, IKernelLocks kernel, LockOptions options) : HeldLock
{
    private SafeFileHandle? socket;

    public override Protection Protection => kernel.Protection;

    public override SafeFileHandle Handle => kernel.File;

    public override CancellationToken Lost => kernel.Lost;

    public override IScsiTarget Target => drive.TargetOf(Handle);

    public override List<SafeFileHandle> Inheritance => [socket!, .. kernel.Descriptors];

    public Refusal? Take(string name, Nesting nesting)
    {
        Refusal? refusal = nesting.Enclosing is { } enclosing ? kernel.Join(enclosing) : kernel.Take();
        if (refusal is not null)
        {
            return refusal;
        }

        long now = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();
        var record = new LockRecord(name, Environment.ProcessId, ProcessInfo.OwnStartTag, now, Protection, options.ForCommand);
        socket = nesting.Names.Publish(ref record, out string address);

        // Publish, then look: of two rivals whom the kernel's locks did not part, at least one sees the other.
        List<Listener> others = nesting.Names.Read();
        others.RemoveAll(listener => listener.Name == address);
        bool hasRival = IsJoined ? LockNames.Records(others).Exists(drive.Trusts) : kernel.HasRival(socket, others);
        if (hasRival)
        {
            return HolderRefusal.For(drive, PublishedRecord.Unseen);
        }

        LockNames.Notify(others, record);
        return null;
    }

    public void Release()
    {
        // Closing is not enough while a child that is being started has copies. A command's copies are meant to last.
        bool revoke = !options.ForCommand;
        kernel.Release(revoke);
        if (revoke && socket is not null)
        {
            Libc.shutdown(socket, Libc.SHUT_RDWR);
        }

        // Last, because its hang-up wakes the waiters.
        socket?.Dispose();
    }
}
