using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;

namespace DiscLock.Linux.Records;

/// <summary>Who made a listening socket. Anyone can bind any name, so the name's own word is checked against the kernel's.</summary>
/// <param name="socketName">The socket.</param>
/// <param name="statedPid">The process that its name gives.</param>
/// <param name="startTag">The start time that its name gives.</param>
internal sealed class SocketMaker(SocketName socketName, int statedPid, ushort startTag)
{
    private uint? uid = socketName.Uid;
    private bool wasAsked = socketName.Uid is not null, isGone;

    /// <summary>Null where the kernel's list does not give it, and the socket takes no connection.</summary>
    public uint? Uid
    {
        get
        {
            Ask();
            return uid;
        }
    }

    /// <summary>Whether the socket turned out to be closed or shut down.</summary>
    public bool IsGone
    {
        get
        {
            Ask();
            return isGone;
        }
    }

    public string? UserName
    {
        get
        {
            uint? user = Uid;
            if (user is null && FindPid() is { } pid)
            {
                user = Credentials.Read(pid)?.Uid;
            }

            return user is { } known ? Users.NameOf(known) : null;
        }
    }

    /// <summary>The process as we number it, while it lives and is in sight.</summary>
    public int? FindPid()
    {
        if (IsStated(statedPid))
        {
            return statedPid;
        }

        using SafeFileHandle? connection = Connect(socketName.Name, out _);
        if (connection is null)
        {
            return null;
        }

        int pid = ProcessInfo.FrontOf(AbstractSocket.Peer(connection).Pid);
        return IsStated(pid) ? pid : null;
    }

    public uint[] FindGroups()
    {
        // procfs comes first because each connection stays in the socket's backlog until it closes.
        if (Uid is { } user && IsStated(statedPid) && ProcessInfo.GroupsOf(statedPid, user) is { } groups)
        {
            return groups;
        }

        using SafeFileHandle? connection = Connect(socketName.Name, out _);
        return connection is null ? [] : AbstractSocket.PeerGroups(connection);
    }

    /// <summary>A connection to a socket of this maker, which hangs up when that closes, or null.</summary>
    /// <param name="address">The socket's name.</param>
    /// <param name="mustPoll">Whether the socket may still be there although there is no connection.</param>
    public SafeFileHandle? Connect(string address, out bool mustPoll)
    {
        SafeFileHandle? connection = AbstractSocket.Connect(address, out bool isAbsent);
        mustPoll = !isAbsent;
        if (connection is null || AbstractSocket.Peer(connection).Uid == Uid)
        {
            return connection;
        }

        // Another user answers under this name, and must not be able to keep us waiting.
        connection.Dispose();
        return null;
    }

    public void WakeOnClose(string address, PollWakeup wakeup)
    {
        if (Connect(address, out bool mustPoll) is { } connection)
        {
            wakeup.On(wakeup.Own(connection));
        }
        else
        {
            wakeup.Within(mustPoll ? Pace.Poll : TimeSpan.Zero);
        }
    }

    private void Ask()
    {
        if (!wasAsked)
        {
            wasAsked = true;
            using SafeFileHandle? connection = AbstractSocket.Connect(socketName.Name, out isGone);
            uid = connection is null ? null : AbstractSocket.Peer(connection).Uid;
        }
    }

    private bool IsStated(int pid) => ProcessInfo.Read(pid) is { IsZombie: false } process && process.StartTag == startTag;
}
