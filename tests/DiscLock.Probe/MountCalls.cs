using System.Runtime.InteropServices;

namespace DiscLock.TestProbe;

/// <summary>A read-only mount by the kernel's newer interface, which Debian 12's mount(8) does not use.</summary>
internal static partial class MountCalls
{
    private const long MoveMount = 429, FsOpen = 430, FsConfig = 431, FsMount = 432;

    /// <summary>Negative on failure.</summary>
    public static long Mount(string type, string source, string target)
    {
        nint context = (nint)syscall(FsOpen, Text(type), 1);
        if (context < 0 || syscall(FsConfig, context, 1, Text("source"), Text(source)) < 0 || syscall(FsConfig, context, 0, Text("ro")) < 0 || syscall(FsConfig, context, 6) < 0)
        {
            return -1;
        }

        nint mount = (nint)syscall(FsMount, context, 1, 1);
        return mount < 0 ? -1 : syscall(MoveMount, mount, Text(""), -100, Text(target), 4);
    }

    private static nint Text(string text) => Marshal.StringToCoTaskMemUTF8(text);

    [LibraryImport("libc", SetLastError = true)]
    private static partial long syscall(long number, nint first, nint second, nint third = 0, nint fourth = 0, nint fifth = 0);
}
