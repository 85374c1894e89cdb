using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Processes;

/// <summary>
/// Makes handles inheritable until it is disposed. A child that another thread of the host starts meanwhile
/// gets them too, so a lock must be able to end without its inheritors' help.
/// </summary>
internal readonly ref struct Inheritance
{
    private static readonly Lock OurStarts = new();

    private readonly List<SafeFileHandle> handles;

    public Inheritance(List<SafeFileHandle> handles)
    {
        this.handles = handles;
        OurStarts.Enter();
        handles.ForEach(handle => _ = SetHandleInformation(handle, HANDLE_FLAG_INHERIT, HANDLE_FLAG_INHERIT));
    }

    public void Dispose()
    {
        handles.ForEach(handle => _ = SetHandleInformation(handle, HANDLE_FLAG_INHERIT, 0));
        OurStarts.Exit();
    }
}
