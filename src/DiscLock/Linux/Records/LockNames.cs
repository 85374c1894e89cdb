using System.Diagnostics;
using System.Text;
using DiscLock.Format;
using DiscLock.Linux.Native;

namespace DiscLock.Linux.Records;

/// <summary>The socket names under one key: its gate, its holders' records, its watchers and its queue. Anyone can bind one, so readers check.</summary>
/// <param name="key">Where we publish.</param>
/// <param name="otherKey">Finds a key under which others may know the same drive.</param>
internal sealed class LockNames(string key, Func<string?>? otherKey = null)
{
    public const string Root = "disclock/";

    public const char AlertMark = 'a';

    private const char WatcherMark = 'w';

    // The gate only spares the drive needless opens. Exclusion does not rest on it, so nobody can block us with it.
    private static readonly TimeSpan GateTimeout = TimeSpan.FromMilliseconds(500);

    private readonly string gate = Root + key;

    public string Key => key;

    public string Prefix { get; } = Root + key + "/";

    /// <summary>Where those who join a lock publish, and so exclude each other.</summary>
    public static LockNames Inside(ulong enclosingInode) => new($"in{enclosingInode}");

    /// <summary>The records of every drive.</summary>
    public static List<PublishedRecord> AllRecords() => Records(SocketNames.Find(Root, IsOutsideQueue));

    /// <summary>The well-formed records, not yet checked for their makers' rights. Those whose maker is known come first.</summary>
    public static List<PublishedRecord> Records(List<SocketName> sockets)
    {
        List<PublishedRecord> records = [];
        foreach (SocketName socketName in sockets)
        {
            if (LockRecord.Parse(socketName.Leaf) is { } record && new PublishedRecord(socketName, record) is { Maker.IsGone: false } published)
            {
                records.Insert(published.Maker.Uid is null ? records.Count : 0, published);
            }
        }

        return records;
    }

    /// <summary>Sends a new record to the watchers, so that they miss no lock, however short.</summary>
    public static void Notify(List<SocketName> sockets, LockRecord record)
    {
        foreach (SocketName socketName in sockets)
        {
            if (socketName.Leaf is not [WatcherMark, ..])
            {
                continue;
            }

            using SafeFileHandle? watcher = AbstractSocket.Connect(socketName.Name, out _);
            if (watcher is not null)
            {
                byte[] message = Encoding.ASCII.GetBytes(record.ToString());
                Libc.send(watcher, message, message.Length, Libc.MSG_NOSIGNAL);
            }
        }
    }

    /// <summary>Waits for other attempts to finish. Null when one takes too long.</summary>
    public SafeFileHandle? EnterGate()
    {
        long start = Stopwatch.GetTimestamp();
        for (TimeSpan left = GateTimeout; left > TimeSpan.Zero; left = GateTimeout - Stopwatch.GetElapsedTime(start))
        {
            if (AbstractSocket.Listen(gate) is { } entered)
            {
                return entered;
            }

            using SafeFileHandle? connection = AbstractSocket.Connect(gate, out bool isAbsent);
            if (connection is null)
            {
                Files.Poll([], TimeSpan.FromMilliseconds(isAbsent ? 0.2 : 10));
            }
            else
            {
                Files.IsReady(connection, left);
            }
        }

        return null;
    }

    public SafeFileHandle Publish(ref LockRecord record, out string address)
    {
        while (true)
        {
            address = Prefix + record;
            if (AbstractSocket.Listen(address) is { } socket)
            {
                return socket;
            }

            // Our previous lock lingers in a forked child, or someone guessed the name.
            record = record with { Since = record.Since + 1 };
        }
    }

    /// <summary>Listens under a name that starts with <paramref name="start"/> and that nobody can have guessed.</summary>
    public SafeFileHandle ListenUnder(string start)
    {
        while (true)
        {
            if (AbstractSocket.Listen(Prefix + start + Random.Shared.NextInt64().ToString("x", null)) is { } socket)
            {
                return socket;
            }
        }
    }

    public SafeFileHandle Subscribe() => ListenUnder(WatcherMark.ToString());

    /// <summary>Everything but the queue, which may be long.</summary>
    public List<SocketName> Read() => Read(IsOutsideQueue);

    public List<SocketName> ReadQueue() => Read(static mark => !IsOutsideQueue(mark));

    public PublishedRecord? FindRecord(Predicate<PublishedRecord> counts) => Records(Read()).Find(counts);

    private static bool IsOutsideQueue(char mark) => mark is not (Ticket.Mark or AlertMark);

    private List<SocketName> Read(Predicate<char> hasMark)
    {
        List<SocketName> sockets = SocketNames.Find(Prefix, hasMark);
        if (otherKey?.Invoke() is { } other)
        {
            sockets.AddRange(SocketNames.Find(Root + other + "/", hasMark));
        }

        return sockets;
    }
}
