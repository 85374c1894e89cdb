using DiscLock.Format;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;

namespace DiscLock.Linux.Records;

/// <summary>A lock record that some socket carries, with the kernel's word on whose socket it is.</summary>
internal sealed record PublishedRecord(string Address, ulong Inode, uint Uid, LockRecord Record)
{
    /// <summary>A holder that the kernel vouches for, but whose record is in another network namespace.</summary>
    public static PublishedRecord Unseen { get; } = new("", 0, 0, new LockRecord("", 0, 0, 0, Protection.DiscLockUsers, Joinable: false));

    public bool IsUnseen => Address.Length == 0;

    /// <summary>The holder's process as we number it, while it lives and is in sight.</summary>
    public int? FindPid()
    {
        if (IsPublisher(Record.Pid))
        {
            return Record.Pid;
        }

        using SafeFileHandle? connection = Connect(out _);
        return connection is not null && AbstractSocket.Peer(connection).Pid is var pid && IsPublisher(pid) ? pid : null;
    }

    public uint[] FindGroups()
    {
        // procfs comes first because each connection stays in the holder's queue until the lock ends.
        if (IsPublisher(Record.Pid) && ProcessInfo.GroupsOf(Record.Pid, Uid) is { } groups)
        {
            return groups;
        }

        using SafeFileHandle? connection = Connect(out _);
        return connection is null ? [] : AbstractSocket.PeerGroups(connection);
    }

    public LockOwner ToOwner() => IsUnseen ? new("") : new(Record.Name, FindPid(), Users.NameOf(Uid), Record.Time);

    /// <summary>A connection that hangs up when this lock ends, or null.</summary>
    /// <param name="mustPoll">Whether the lock may still be held although there is no connection.</param>
    public SafeFileHandle? Connect(out bool mustPoll)
    {
        mustPoll = true;
        SafeFileHandle? connection = IsUnseen ? null : AbstractSocket.Connect(Address, out mustPoll);
        if (connection is null || AbstractSocket.Peer(connection).Uid == Uid)
        {
            return connection;
        }

        // Another user answers under this name, and must not be able to keep us waiting.
        connection.Dispose();
        mustPoll = true;
        return null;
    }

    public void WakeOnRelease(PollWakeup wakeup)
    {
        if (Connect(out bool mustPoll) is { } connection)
        {
            wakeup.On(wakeup.Own(connection));
        }
        else
        {
            wakeup.Within(mustPoll ? Pace.Poll : TimeSpan.Zero);
        }
    }

    private bool IsPublisher(int pid) => ProcessInfo.Read(pid) is { IsZombie: false } process && process.StartTag == Record.StartTag;
}
