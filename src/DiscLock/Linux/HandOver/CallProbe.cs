using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.HandOver;

/// <summary>Finds out whether a sandbox kills whoever makes the calls that a hand-over needs, as systemd's <c>SystemCallFilter=</c> does.</summary>
internal static partial class CallProbe
{
    private const int PR_SET_DUMPABLE = 4, PR_GET_SECCOMP = 21, SIGSYS = 31, __WALL = 0x40000000;
    private const int MostLooks = 20_000;

    private static readonly TimeSpan Look = TimeSpan.FromMicroseconds(100);

    private static bool? forbidsImpersonation;

    private static long SYS_clone => IsArm64 ? 220 : 56;

    private static long SYS_prctl => IsArm64 ? 167 : 157;

    private static long SYS_process_vm_readv => IsArm64 ? 270 : 310;

    private static long SYS_exit_group => IsArm64 ? 94 : 231;

    public static bool ForbidsHandOver() => IsFatal(impersonating: false);

    public static bool ForbidsImpersonation() => forbidsImpersonation ??= IsFatal(impersonating: true);

    private static bool IsFatal(bool impersonating)
    {
        if (prctl(PR_GET_SECCOMP, 0) <= 0)
        {
            return false;
        }

        int child = Fork(impersonating ? [SYS_setgroups, SYS_setfsuid, SYS_setfsgid, SYS_capset] : [SYS_seccomp, SYS_process_vm_readv]);
        for (int look = 0; child > 0; look++)
        {
            int ended = waitpid(child, out int status, WNOHANG | __WALL);
            if (ended != 0)
            {
                return ended == child && (status & SignalBits) == SIGSYS;
            }

            if (look == MostLooks)
            {
                // The runtime was about to collect when it was copied, and the copy waits for threads that it lacks.
                kill(child, SIGKILL);
            }

            Files.Poll([], Look);
        }

        return false;
    }

    /// <summary>The copy has this thread alone, so it may run nothing but system calls. It sends no SIGCHLD, which is the host's.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static int Fork(long[] calls)
    {
        (long control, long exit) = (SYS_prctl, SYS_exit_group);
        long child = Call(SYS_clone, 0, 0, 0, 0, 0);
        if (child == 0)
        {
            Call(control, PR_SET_DUMPABLE, 0, 0, 0, 0);
            foreach (long call in calls)
            {
                // Each of them refuses this argument, or ignores it.
                Call(call, -1, 0, 0, 0, 0);
            }

            Call(exit, 0, 0, 0, 0, 0);
        }

        return (int)child;
    }

    [SuppressGCTransition]
    [LibraryImport(Library, EntryPoint = "syscall")]
    private static partial long Call(long number, nint first, nint second, nint third, nint fourth, nint fifth);
}
