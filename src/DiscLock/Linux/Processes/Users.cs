using System.Globalization;
using System.Runtime.InteropServices;
using DiscLock.Linux.Native;

namespace DiscLock.Linux.Processes;

/// <summary>The system's user names.</summary>
internal static class Users
{
    /// <summary>The name, or the number where there is none.</summary>
    public static unsafe string NameOf(uint uid)
    {
        const int Size = 8192;

        // struct passwd is six words, and starts with the name.
        byte** passwd = stackalloc byte*[6];
        byte* strings = stackalloc byte[Size];
        return Libc.getpwuid_r(uid, passwd, strings, Size, out nint found) == 0 && found != 0
            ? Marshal.PtrToStringUTF8((nint)passwd[0])!
            : uid.ToString(CultureInfo.InvariantCulture);
    }
}
