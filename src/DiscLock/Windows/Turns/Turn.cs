namespace DiscLock.Windows.Turns;

/// <summary>A held turn: the name that only one can make, and the names that say who did.</summary>
/// <param name="handle">The turn's own name.</param>
/// <param name="published">The record.</param>
/// <param name="enclosing">The record of the lock that this turn is within.</param>
internal sealed class Turn(SafeFileHandle handle, PublishedRecord published, PublishedRecord? enclosing) : IDisposable
{
    private readonly List<SafeFileHandle> handles = [handle];

    public PublishedRecord Record { get; private set; } = published;

    public PublishedRecord? Enclosing => enclosing;

    /// <summary>The turn lasts until these, and all their duplicates, are closed.</summary>
    public IReadOnlyList<SafeFileHandle> Handles => handles;

    /// <summary>Keeps a name for as long as the turn. False if it is taken.</summary>
    public bool TryPublish(string name)
    {
        if (NamedObjects.Create(name) is not { } named)
        {
            return false;
        }

        // The turn's own name must go last, or the next holder's could be taken for ours.
        handles.Insert(0, named);
        return true;
    }

    /// <summary>Publishes <see cref="Record"/>, with a later time if its name is taken.</summary>
    public void PublishRecord()
    {
        while (!TryPublish(Record.Name))
        {
            Record = Record with { Lock = Record.Lock with { Since = Record.Lock.Since + 1 } };
        }
    }

    /// <summary>Lets a job join. A name cannot be changed, so a second record stands beside the first.</summary>
    public void MakeJoinable()
    {
        if (!Record.Lock.Joinable)
        {
            Record = Record with { Lock = Record.Lock with { Joinable = true } };
            PublishRecord();
        }
    }

    public void Dispose() => handles.ForEach(named => named.Dispose());
}
