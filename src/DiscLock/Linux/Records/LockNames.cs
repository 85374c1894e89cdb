using System.Diagnostics;
using System.Text;
using DiscLock.Format;
using DiscLock.Linux.Native;

namespace DiscLock.Linux.Records;

/// <summary>The socket names under one key: its gate, its holders' records and its watchers. Anyone can bind one, so readers check.</summary>
internal sealed class LockNames(string key)
{
    private const char WatcherMark = 'w';

    // The gate only spares the drive needless opens. Exclusion does not rest on it, so nobody can block us with it.
    private static readonly TimeSpan GateTimeout = TimeSpan.FromMilliseconds(500);

    private readonly string gate = $"disclock/{key}";

    public string Key => key;

    public string Prefix { get; } = $"disclock/{key}/";

    /// <summary>Where those who join a lock publish, and so exclude each other.</summary>
    public static LockNames Inside(ulong enclosingInode) => new($"in{enclosingInode}");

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

            using SafeFileHandle? connection = AbstractSocket.Connect(gate, out _);
            if (connection is null)
            {
                Files.Poll([], TimeSpan.FromMicroseconds(200));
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

    public SafeFileHandle Subscribe()
    {
        SafeFileHandle? socket;
        do
        {
            socket = AbstractSocket.Listen($"{Prefix}{WatcherMark}{Random.Shared.NextInt64():x}");
        }
        while (socket is null);
        return socket;
    }

    public List<Listener> Read() => Listeners.Find(Prefix);

    /// <summary>The well-formed records, not yet checked for their makers' rights.</summary>
    public List<PublishedRecord> Records(List<Listener> listeners)
    {
        List<PublishedRecord> records = [];
        foreach (Listener listener in listeners)
        {
            if (LockRecord.Parse(listener.Name.AsSpan(Prefix.Length)) is { } record && (listener.Uid ?? AskUid(listener)) is { } uid)
            {
                records.Add(new PublishedRecord(listener.Name, listener.Inode, uid, record));
            }
        }

        return records;
    }

    /// <summary>Sends a new record to the watchers, so that they miss no lock, however short.</summary>
    public void Notify(List<Listener> listeners, LockRecord record)
    {
        foreach (Listener listener in listeners)
        {
            using SafeFileHandle? watcher = listener.Name.AsSpan(Prefix.Length) is [WatcherMark, ..] ? AbstractSocket.Connect(listener.Name, out _) : null;
            if (watcher is not null)
            {
                byte[] message = Encoding.ASCII.GetBytes(record.ToString());
                Libc.send(watcher, message, message.Length, Libc.MSG_NOSIGNAL);
            }
        }
    }

    private static uint? AskUid(Listener listener)
    {
        using SafeFileHandle? connection = AbstractSocket.Connect(listener.Name, out _);
        return connection is null ? null : AbstractSocket.Peer(connection).Uid;
    }
}
