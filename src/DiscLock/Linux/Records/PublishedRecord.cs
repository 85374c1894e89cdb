using DiscLock.Format;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;

namespace DiscLock.Linux.Records;

/// <summary>A lock record that some socket carries, with the kernel's word on whose socket it is.</summary>
internal sealed class PublishedRecord(SocketName socketName, LockRecord record)
{
    /// <summary>A holder that the kernel vouches for, but whose record is in another network namespace.</summary>
    public static PublishedRecord Unseen { get; } = new(new SocketName("", 0, 0), new LockRecord("", 0, 0, 0, Protection.DiscLockUsers, Joinable: false));

    public string Address => socketName.Name;

    public ulong Inode => socketName.Inode;

    public LockRecord Record => record;

    public SocketMaker Maker { get; } = new(socketName, record.Pid, record.StartTag);

    public bool IsUnseen => Address.Length == 0;

    /// <summary>Whether a process runs under this lock.</summary>
    public bool Includes(int pid) => !IsUnseen && Membership.Includes(pid, Inode, record.Joinable, Maker.FindPid, () => Maker.Uid);

    public LockOwner ToOwner()
    {
        if (IsUnseen)
        {
            return new("");
        }

        int? pid = Maker.FindPid();
        return new(record.Name, pid, Maker.UserName, record.Time) { IsStopped = pid is { } live && ProcessInfo.IsStoppedOrWaitsForStopped(live) };
    }

    /// <summary>A connection that hangs up when this lock ends, or null.</summary>
    /// <param name="mustPoll">Whether the lock may still be held although there is no connection.</param>
    public SafeFileHandle? Connect(out bool mustPoll)
    {
        mustPoll = true;
        return IsUnseen ? null : Maker.Connect(Address, out mustPoll);
    }

    public void WakeOnRelease(PollWakeup wakeup)
    {
        if (IsUnseen)
        {
            wakeup.Within(Pace.Poll);
        }
        else
        {
            Maker.WakeOnClose(Address, wakeup);
        }
    }
}
