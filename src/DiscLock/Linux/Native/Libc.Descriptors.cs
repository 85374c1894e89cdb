using System.Runtime.InteropServices;

namespace DiscLock.Linux.Native;

/// <summary>Making, copying and passing descriptors.</summary>
internal static unsafe partial class Libc
{
    public const int SOCK_SEQPACKET = 5, SCM_RIGHTS = 1, MSG_DONTWAIT = 0x40, MSG_CMSG_CLOEXEC = 0x40000000;
    public const int F_SETFD = 2, FD_CLOEXEC = 1;

    [LibraryImport(Library, SetLastError = true)]
    public static partial int dup3(SafeFileHandle fd, int target, int flags);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int pipe2(Span<int> fds, int flags);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int socketpair(int domain, int type, int protocol, Span<int> fds);

    [LibraryImport(Library, SetLastError = true)]
    public static partial nint sendmsg(SafeFileHandle fd, MsgHdr* message, int flags);

    [LibraryImport(Library, SetLastError = true)]
    public static partial nint recvmsg(SafeFileHandle fd, MsgHdr* message, int flags);

    [StructLayout(LayoutKind.Sequential)]
    public struct IoVec
    {
        public void* Base;
        public nint Length;
    }

    [StructLayout(LayoutKind.Sequential)]
    public struct MsgHdr
    {
        public void* Name;
        public int NameLength;
        public IoVec* Vectors;
        public nint VectorCount;
        public void* Control;
        public nint ControlLength;
        public int Flags;
    }
}
