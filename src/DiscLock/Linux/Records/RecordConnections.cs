using DiscLock.Linux.Native;

namespace DiscLock.Linux.Records;

/// <summary>
/// The connections to a record. One that nobody accepts stays in the socket's backlog even after its other end has closed, and a
/// full backlog hides who made the record. Those who stay are waiting for our hang-up. All members are thread-safe.
/// </summary>
internal sealed class RecordConnections
{
    private const int MostWaiting = 100;

    private readonly List<SafeFileHandle> waiting = [];
    private bool hasHungUp;

    /// <summary>Takes the next connection out of the backlog. False if it must stay there, to spare our descriptors.</summary>
    public bool Admit(SafeFileHandle record)
    {
        lock (waiting)
        {
            waiting.FindAll(static connection => Files.IsReady(connection, TimeSpan.Zero)).ForEach(static connection => connection.Dispose());
            waiting.RemoveAll(static connection => connection.IsClosed);
            if (hasHungUp || waiting.Count == MostWaiting)
            {
                return hasHungUp;
            }

            if (AbstractSocket.Accept(record) is { } connection)
            {
                waiting.Add(connection);
            }

            return true;
        }
    }

    public void HangUp()
    {
        lock (waiting)
        {
            hasHungUp = true;
            waiting.ForEach(static connection => connection.Dispose());
            waiting.Clear();
        }
    }
}
