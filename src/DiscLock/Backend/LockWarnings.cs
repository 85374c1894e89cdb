namespace DiscLock.Backend;

/// <summary>What a lock's holder should know. Any thread may add to it, for as long as the lock lasts.</summary>
internal sealed class LockWarnings
{
    private string[] all = [];
    private Action<string>? listener;

    public IReadOnlyList<string> All => Volatile.Read(ref all);

    /// <summary>Adds a warning, unless it was given before.</summary>
    public void Add(string warning)
    {
        Action<string>? tell;
        lock (this)
        {
            if (Array.IndexOf(all, warning) >= 0)
            {
                return;
            }

            all = [.. all, warning];
            tell = listener;
        }

        tell?.Invoke(warning);
    }

    /// <summary>Passes on the warnings so far, and each later one as it comes.</summary>
    public void Listen(Action<string> tell)
    {
        string[] earlier;
        lock (this)
        {
            listener = tell;
            earlier = all;
        }

        Array.ForEach(earlier, tell);
    }
}
