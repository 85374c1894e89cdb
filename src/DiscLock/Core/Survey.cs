namespace DiscLock.Core;

/// <summary>Shares costly look-ups, such as a pass over all processes, among the drives of one status report.</summary>
internal sealed class Survey(IReadOnlyList<DriveHandle> drives)
{
    private readonly Dictionary<Type, object> findings = [];

    public T Once<T>(Func<IReadOnlyList<DriveHandle>, T> lookUp)
        where T : class
    {
        if (!findings.TryGetValue(typeof(T), out object? found))
        {
            findings[typeof(T)] = found = lookUp(drives);
        }

        return (T)found;
    }
}
