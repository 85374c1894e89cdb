namespace DiscLock.Windows.Native;

/// <summary>Something that is disposed at the end of a scope, unless it was handed on.</summary>
internal sealed class Owned<T>(T? value) : IDisposable
    where T : class, IDisposable
{
    private bool isKept;

    public T? Value => value;

    public T? Keep()
    {
        isKept = true;
        return value;
    }

    public void Dispose()
    {
        if (!isKept)
        {
            value?.Dispose();
        }
    }
}
