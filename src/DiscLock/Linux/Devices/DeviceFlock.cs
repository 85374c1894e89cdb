using DiscLock.Backend;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Records;
using DiscLock.Text;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Devices;

/// <summary>The <c>flock</c> on a device node. udev takes it shared while its rules run, and stays away while it is exclusive.</summary>
internal sealed class DeviceFlock(string path)
{
    public static readonly TimeSpan UdevGrace = TimeSpan.FromSeconds(15);

    private bool wasRefused;

    /// <summary>Whether a process that we descend from has it shared, as udev has while a rule runs us.</summary>
    public bool IsAncestors
    {
        get
        {
            _ = Rivals(out bool underUdev);
            return underUdev;
        }
    }

    /// <summary>Refuses while procfs shows a shared flock, such as udev's.</summary>
    public Refusal? RefuseIfProbed() => Rivals(out _) is [{ IsShared: true }, ..] rivals ? Refuse(rivals, shared: true) : null;

    /// <summary>Repeats the last refusal while procfs shows its cause, so that waiting does not open the device again and again.</summary>
    public Refusal? StillRefused()
    {
        List<FlockEntry> rivals = wasRefused ? Rivals(out _) : [];
        wasRefused = rivals.Count > 0;
        return wasRefused ? Refuse(rivals, rivals[0].IsShared) : null;
    }

    public Refusal? TakeShared(SafeFileHandle file)
    {
        bool taken = TryTake(file, LOCK_SH);
        return taken ? null : Refuse(Rivals(out _), shared: false);
    }

    /// <param name="file">The open node.</param>
    /// <param name="underUdev">
    /// Whether we were started by a udev rule, so that the flock is yet to be taken. udev keeps its own until we
    /// end or detach, and runs no other event for this device meanwhile, so its lock protects us as ours would.
    /// </param>
    public Refusal? TakeExclusive(SafeFileHandle file, out bool underUdev)
    {
        underUdev = false;
        if (TryTake(file, LOCK_EX))
        {
            return null;
        }

        bool shared = TryTake(file, LOCK_SH);
        flock(file, LOCK_UN);
        List<FlockEntry> rivals = Rivals(out underUdev);
        return rivals.Count > 0 || !underUdev ? Refuse(rivals, shared) : null;
    }

    /// <summary>Whether a process has the node open only as udev does. Its flock, not its open, is then waited for.</summary>
    public bool IsProbing(DriveOpener opener) => opener.HasFlock && Entries().Exists(entry => entry.IsShared && entry.Pid == opener.Pid);

    private bool TryTake(SafeFileHandle file, int mode)
    {
        int result = flock(file, mode | LOCK_NB);
        if (result != 0 && Errno.Last != Errno.EAGAIN)
        {
            throw Errno.Failure($"cannot flock {path}");
        }

        return result == 0;
    }

    private List<FlockEntry> Entries() => Files.Stat(path) is { } node ? FlockTable.Read().FindAll(entry => entry.IsOn(node)) : [];

    private List<FlockEntry> Rivals(out bool underUdev)
    {
        List<FlockEntry> entries = Entries();
        List<int> ancestors = entries.Exists(entry => entry.IsShared) ? Membership.Ancestry(Environment.ProcessId)[1..] : [];
        underUdev = entries.RemoveAll(entry => entry.IsShared && ancestors.Contains(entry.Pid)) > 0;
        return entries;
    }

    private Refusal Refuse(List<FlockEntry> rivals, bool shared)
    {
        wasRefused = true;
        List<DriveOpener> holders = rivals.ConvertAll(entry => new DriveOpener(entry.Pid, ProcessInfo.Read(entry.Pid)?.Command ?? "a child of an ended process", path));
        string who = holders.Count == 0 ? "a process out of sight" : Wording.Processes(holders);
        return new(DriveLockReason.Busy, $"{path} is under {(shared ? "a shared" : "an exclusive")} flock of {who}", Errno.EAGAIN)
        {
            // A rival that procfs does not show may just have left. If not, each look means an open, so look seldom.
            Grace = shared ? UdevGrace : rivals.Count == 0 ? TimeSpan.FromMilliseconds(50) : TimeSpan.Zero,
            Poll = rivals.Count == 0 ? TimeSpan.FromSeconds(1) : Pace.Poll,
        };
    }
}
