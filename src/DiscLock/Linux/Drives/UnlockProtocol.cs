using System.Globalization;
using DiscLock.Backend;
using DiscLock.Linux.Native;
using DiscLock.Linux.Records;

namespace DiscLock.Linux.Drives;

/// <summary>How <c>disclock unlock</c> asks a holder to let go: it connects, and the holder answers with one byte.</summary>
internal static class UnlockProtocol
{
    public const byte Unlocked = (byte)'u', Deferred = (byte)'d', NotYours = (byte)'n';

    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(60);

    /// <summary>How the leaf of the holder's socket starts.</summary>
    public static string NameFor(ulong recordInode, bool hasOwner) => (hasOwner ? "ul" : "ur") + recordInode.ToString(CultureInfo.InvariantCulture) + "-";

    /// <summary>Ends the locks that this process runs under, from the innermost outwards. A <c>disclock lock</c> is the last: what is outside it is not its owner's.</summary>
    public static UnlockResult EndEnclosing(ILinuxDrive drive)
    {
        Nesting nesting = Nesting.Find(drive);
        if (nesting.Enclosing is null)
        {
            return nesting.Blocker is null ? UnlockResult.NotLocked : UnlockResult.NotOurs;
        }

        while (nesting.Enclosing is { } enclosing)
        {
            UnlockResult result = Ask(enclosing, out bool hasOwner);
            if (hasOwner || result != UnlockResult.Unlocked)
            {
                return result;
            }

            nesting = Nesting.Find(drive);
        }

        return UnlockResult.Unlocked;
    }

    public static void Answer(SafeFileHandle connection, byte answer) => Libc.send(connection, [answer], 1, Libc.MSG_NOSIGNAL);

    private static UnlockResult Ask(PublishedRecord holder, out bool hasOwner)
    {
        string prefix = holder.Address[..SocketName.LeafAt(holder.Address)];
        foreach (SocketName socketName in SocketNames.Find(prefix, static mark => mark == 'u'))
        {
            hasOwner = socketName.Leaf.StartsWith(NameFor(holder.Inode, hasOwner: true));
            if (!hasOwner && !socketName.Leaf.StartsWith(NameFor(holder.Inode, hasOwner: false)))
            {
                continue;
            }

            using SafeFileHandle? connection = holder.Maker.Connect(socketName.Name, out _);
            if (connection is not null)
            {
                return Await(connection);
            }
        }

        hasOwner = false;
        return UnlockResult.Unsupported;
    }

    private static UnlockResult Await(SafeFileHandle connection)
    {
        long start = Environment.TickCount64;
        while (!Files.IsReady(connection, TimeSpan.FromSeconds(1)))
        {
            if (Environment.TickCount64 - start > Timeout.TotalMilliseconds)
            {
                throw new DriveLockException(DriveLockReason.IoError, "the lock's holder does not answer; it may be stopped");
            }
        }

        // A hang-up without an answer means that the holder has ended.
        Span<byte> answer = [Unlocked];
        Libc.read(connection, answer, 1);
        return answer[0] switch
        {
            Unlocked => UnlockResult.Unlocked,
            Deferred => UnlockResult.Deferred,
            _ => UnlockResult.NotOurs,
        };
    }
}
