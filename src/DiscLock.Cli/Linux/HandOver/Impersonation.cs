using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using static DiscLock.Cli.Linux.Posix;

namespace DiscLock.Cli.Linux.HandOver;

/// <summary>Gives the calling thread no more access to files than another thread has.</summary>
internal static unsafe class Impersonation
{
    private const uint CapabilityVersion3 = 0x20080522;

    /// <summary>False when that cannot be assured. The thread must end afterwards in either case.</summary>
    public static bool Become(int tid)
    {
        int self = (int)Libc.syscall(SYS_gettid, 0);

        // A security label or a cgroup may forbid the device, and a thread cannot take on either.
        if (Credentials.Read(tid) is not { } wanted || Differs(tid, self, "attr/current") || Differs(tid, self, "cgroup"))
        {
            return false;
        }

        // Capabilities in another user namespace count for nothing on our devices.
        if (Files.ReadLink($"/proc/{tid}/ns/user") != Files.ReadLink("/proc/self/ns/user"))
        {
            wanted = wanted with { Capabilities = 0 };
        }

        if (!IsWithin(Credentials.Read(self), wanted))
        {
            Assume(wanted);
        }

        return IsWithin(Credentials.Read(self), wanted);
    }

    private static bool Differs(int tid, int self, string file) => Files.ReadText($"/proc/{tid}/{file}") != Files.ReadText($"/proc/{self}/{file}");

    private static bool IsWithin(Credentials? ours, Credentials theirs) =>
        ours is not null && ours.Uid == theirs.Uid && ours.Gid == theirs.Gid && ours.Groups.AsSpan().SequenceEqual(theirs.Groups)
        && (ours.Capabilities & ~theirs.Capabilities) == 0;

    // Raw system calls change one thread. The C library's wrappers would change them all.
    private static void Assume(Credentials wanted)
    {
        fixed (uint* groups = wanted.Groups)
        {
            Libc.syscall(SYS_setgroups, wanted.Groups.Length, (nint)groups);
        }

        Libc.syscall(SYS_setfsgid, (nint)wanted.Gid);
        Libc.syscall(SYS_setfsuid, (nint)wanted.Uid);
        uint low = (uint)wanted.Capabilities, high = (uint)(wanted.Capabilities >> 32);
        uint* header = stackalloc uint[] { CapabilityVersion3, 0 };
        uint* sets = stackalloc uint[] { low, low, 0, high, high, 0 };
        Libc.syscall(SYS_capset, (nint)header, (nint)sets);
    }
}
