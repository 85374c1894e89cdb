using DiscLock.Core;
using DiscLock.Linux.Native;
using DiscLock.Scsi;

namespace DiscLock.Linux.Publishing;

/// <summary>The descriptors that make up a lock on Linux. The kernel ends it when their last copies close.</summary>
internal abstract class PublishedClaim(LockOptions options) : Claim, IDisposable
{
    public LockOptions Options => options;

    /// <summary>The listening socket whose name is the lock record.</summary>
    public SafeFileHandle? Socket { get; set; }

    /// <summary>The open device or image.</summary>
    public SafeFileHandle? File { get; set; }

    public override SafeFileHandle Handle => File!;

    public override List<SafeFileHandle> Inheritance => [Socket!, File!];

    public void Dispose()
    {
        // Closing is not enough while a child that is being started has copies. A command's copies are meant to last.
        bool revoke = !options.ForCommand;
        ReleaseKernelLocks(revoke);
        File?.Dispose();
        if (revoke && Socket is not null)
        {
            Libc.shutdown(Socket, Libc.SHUT_RDWR);
        }

        // Last, because its hang-up wakes the waiters.
        Socket?.Dispose();
    }

    protected abstract void ReleaseKernelLocks(bool revoke);

    protected IScsiTarget AsFile(string path) => new FileTarget(path, Handle, LengthOf);

    // Seeking to the end would tell too, but the position belongs to whoever uses the handle.
    private static unsafe long LengthOf(SafeFileHandle file)
    {
        long bytes;
        return Libc.ioctl(file, Libc.BLKGETSIZE64, &bytes) == 0 ? bytes : RandomAccess.GetLength(file);
    }
}
