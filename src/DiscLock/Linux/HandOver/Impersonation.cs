using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Threading;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.HandOver;

/// <summary>Acts with no more access to files than another thread has.</summary>
internal static unsafe class Impersonation
{
    private const uint CapabilityVersion3 = 0x20080522;

    /// <summary>Runs an action with no more access than a caller has. False, without running it, when that cannot be assured.</summary>
    public static bool RunAs(Caller caller, Action action)
    {
        // A security label or a cgroup may forbid the device, and a thread cannot take on either.
        int self = OwnTid();
        if (Credentials.Read(caller.Tid) is not { } wanted || Differs(caller.Tid, self, "attr/current") || Differs(caller.Tid, self, "cgroup"))
        {
            return false;
        }

        // Capabilities in another user namespace count for nothing on our devices.
        if (caller.Inspect(() => Files.ReadLink($"{caller.Folder}/ns/user")) != Files.ReadLink("/proc/self/ns/user"))
        {
            wanted = wanted with { Capabilities = 0 };
        }

        if (IsWithin(Credentials.Read(self), wanted))
        {
            action();
            return true;
        }

        if (CallProbe.ForbidsImpersonation())
        {
            return false;
        }

        // There is no way back from dropped capabilities, so this takes a thread of its own.
        bool hasRun = false;
        OwnThread.Start("disclock-open", () => hasRun = RunWith(wanted, action)).Join();
        return hasRun;
    }

    private static bool RunWith(Credentials wanted, Action action)
    {
        try
        {
            Assume(wanted);
            if (!IsWithin(Credentials.Read(OwnTid()), wanted))
            {
                return false;
            }

            action();
            return true;
        }
        catch (Exception failure) when (failure is IOException or ObjectDisposedException)
        {
            // Out of descriptors, or the job has ended meanwhile.
            return false;
        }
    }

    private static int OwnTid() => (int)Libc.syscall(SYS_gettid, 0);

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
