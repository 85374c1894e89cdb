using System.Diagnostics;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Text;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Monitoring;

/// <summary>Does what the kernel does at a device's last close, which our own descriptor prevents: it drops the cached sectors and frees the door.</summary>
/// <param name="drive">The drive.</param>
/// <param name="file">Our descriptor of its block node.</param>
/// <param name="door">Null for what has none.</param>
/// <param name="ownOpens">How many descriptors of the drive the lock itself has.</param>
internal sealed class LastClose(ILinuxDrive drive, SafeFileHandle file, Door? door, Func<int> ownOpens)
{
    // udev opens a locked drive five times a second while it has an event for it, and each search reads all of /proc.
    private const int RestPerSearch = 10;

    private HashSet<NodeId>? nodes;
    private int? knownUser;
    private long restsUntil;
    private bool isDoorDue;

    private HashSet<NodeId> Nodes => nodes ??= [.. drive.Nodes.Select(node => node.Id)];

    public void Closed(bool wasWritable)
    {
        // Dropping the cache under a reader would cost it its read-ahead.
        if (knownUser is { } pid && OpensBy(pid) > 0)
        {
            return;
        }

        knownUser = null;
        if (wasWritable)
        {
            fdatasync(file);
        }

        _ = posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED);
        isDoorDue = door is not null;
    }

    /// <summary>Frees the door if nobody uses the drive. Returns when to be called again.</summary>
    /// <param name="mayHaveHiddenUser">Whether a process that we cannot inspect may be using it for the job.</param>
    public TimeSpan FreeDoor(bool mayHaveHiddenUser)
    {
        long start = Stopwatch.GetTimestamp();
        if (!isDoorDue || start < restsUntil)
        {
            return isDoorDue ? Stopwatch.GetElapsedTime(start, restsUntil) : TimeSpan.MaxValue;
        }

        isDoorDue = false;
        var files = new OpenFiles((in open) => Nodes.Contains(open.Id));
        long end = Stopwatch.GetTimestamp();
        restsUntil = end + Math.Min((end - start) * RestPerSearch, Stopwatch.Frequency);
        knownUser = files.Found.Find(open => !Wording.IsOurs(open.Command))?.Pid;
        bool isInUse = knownUser is not null || (mayHaveHiddenUser && files.Unseen.Count > 0) || OpensBy(Environment.ProcessId) > ownOpens() || drive.IsMounted;
        if (!isInUse)
        {
            door!.Free();
        }

        return TimeSpan.MaxValue;
    }

    private int OpensBy(int pid) => OpenFiles.Scan(pid, (in open) => Nodes.Contains(open.Id)).Count;
}
