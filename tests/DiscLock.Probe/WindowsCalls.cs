using System.Runtime.InteropServices;

namespace DiscLock.TestProbe;

/// <summary>What a Windows console does for a person.</summary>
internal static partial class WindowsCalls
{
    [LibraryImport("kernel32.dll")]
    public static partial int GenerateConsoleCtrlEvent(uint signal, uint group);
}
