namespace DiscLock.Backend;

/// <summary>What a lock's holder should know. Any thread may add to it, for as long as the lock lasts.</summary>
internal sealed class LockWarnings
{
    private string[] all = [];

    /// <summary>Raised on the thread that adds a warning, once <see cref="All"/> has it.</summary>
    public event Action<string>? Added;

    public IReadOnlyList<string> All => Volatile.Read(ref all);

    /// <summary>Adds a warning, unless it was given before.</summary>
    public void Add(string warning)
    {
        if (!Keep(warning))
        {
            return;
        }

        try
        {
            Added?.Invoke(warning);
        }
        catch (Exception failure)
        {
            // The caller is halfway through taking, serving or releasing a lock, and must finish.
            Keep($"a handler of WarningAdded threw {failure.GetType().Name}: {failure.Message}");
        }
    }

    private bool Keep(string warning)
    {
        lock (this)
        {
            bool isNew = Array.IndexOf(all, warning) < 0;
            all = isNew ? [.. all, warning] : all;
            return isNew;
        }
    }
}
