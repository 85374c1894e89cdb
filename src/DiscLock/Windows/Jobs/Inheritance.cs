using System.Diagnostics;
using System.Runtime.CompilerServices;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Jobs;

/// <summary>Makes handles inheritable until it is disposed, for the children that this thread starts meanwhile.</summary>
internal readonly ref struct Inheritance
{
    private readonly List<SafeFileHandle> handles;

    public Inheritance(List<SafeFileHandle> handles)
    {
        this.handles = handles;
        Monitor.Enter(StartLock);
        handles.ForEach(handle => _ = SetHandleInformation(handle, HANDLE_FLAG_INHERIT, HANDLE_FLAG_INHERIT));
    }

    /// <summary>
    /// Process.Start passes on every inheritable handle, and has no list of its own. Its private lock, which guards
    /// its pipes in the same way, keeps ours from other threads' children. Without it, we can guard only our own starts.
    /// </summary>
    private static object StartLock { get; } = FindStartLock();

    public void Dispose()
    {
        handles.ForEach(handle => _ = SetHandleInformation(handle, HANDLE_FLAG_INHERIT, 0));
        Monitor.Exit(StartLock);
    }

    private static object FindStartLock()
    {
        try
        {
            RuntimeHelpers.RunClassConstructor(typeof(Process).TypeHandle);
            return CreateProcessLock(null);
        }
        catch (MissingFieldException)
        {
            return new();
        }
    }

    [UnsafeAccessor(UnsafeAccessorKind.StaticField, Name = "s_createProcessLock")]
    private static extern ref object CreateProcessLock(Process? type);
}
