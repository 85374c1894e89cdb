namespace DiscLock.Backend;

/// <summary>Shares costly look-ups, such as a pass over all processes, among the drives of one status report.</summary>
internal sealed class ScanCache(IReadOnlyList<IDriveHandle> drives)
{
    private readonly Dictionary<Type, object> findings = [];

    public T Once<T>(Func<IReadOnlyList<IDriveHandle>, T> lookUp)
        where T : class
    {
        if (!findings.TryGetValue(typeof(T), out object? found))
        {
            found = lookUp(drives);
            findings[typeof(T)] = found;
        }

        return (T)found;
    }
}
