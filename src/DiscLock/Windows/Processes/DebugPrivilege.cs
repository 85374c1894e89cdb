using DiscLock.Threading;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Processes;

/// <summary>The right to open any user's process. An elevated process has it, but switched off.</summary>
internal static unsafe class DebugPrivilege
{
    private const int SecurityImpersonation = 2;

    /// <summary>Runs <paramref name="work"/> with the right, if we have it. A thread of its own keeps the change from the rest of the process.</summary>
    public static T With<T>(Func<T> work) => OwnThread.RunAsync(() => EnableAndRun(work), CancellationToken.None).GetAwaiter().GetResult();

    private static T EnableAndRun<T>(Func<T> work)
    {
        if (LookupPrivilegeValueW(null, "SeDebugPrivilege", out long debug) != 0 && ImpersonateSelf(SecurityImpersonation) != 0
            && OpenThreadToken(CurrentThread, TOKEN_ADJUST_PRIVILEGES | TOKEN_QUERY, 1, out SafeFileHandle token) != 0)
        {
            // TOKEN_PRIVILEGES with one entry.
            uint* privileges = stackalloc uint[] { 1, (uint)debug, (uint)(debug >> 32), SE_PRIVILEGE_ENABLED };
            _ = AdjustTokenPrivileges(token, 0, privileges, 0, 0, 0);
            token.Dispose();
        }

        return work();
    }
}
