using DiscLock.Linux.Native;
using DiscLock.Threading;

namespace DiscLock.Cli.Linux.HandOver;

/// <summary>A thread that takes on the <see cref="SyscallFilter"/>, starts the command, and ends. Only the command stays filtered.</summary>
internal sealed class FilteredLauncher : IDisposable
{
    // These do not spin, as the slim kinds would while the other thread waits for the same processor.
    private readonly AutoResetEvent order = new(false), done = new(false);
    private (string Name, string Value)[]? variables;
    private int pid, errno;

    public FilteredLauncher(Executable program)
    {
        Obstacle = SystemObstacle();
        if (Obstacle is not null)
        {
            return;
        }

        OwnThread.Start("disclock-launch", () =>
        {
            Obstacle = Install(program);
            done.Set();
            order.WaitOne();
            errno = variables is null ? 0 : program.Start(out pid, variables);
            done.Set();
        });
        done.WaitOne();
    }

    /// <summary>Why the hand-over cannot work, or null.</summary>
    public string? Obstacle { get; private set; }

    public FilterListener? Listener { get; private set; }

    public int Start(out int started, (string Name, string Value)[] environment)
    {
        variables = environment;
        order.Set();
        done.WaitOne();
        started = pid;
        return errno;
    }

    // The listener stays open until we exit, since the serving thread may be polling it.
    public void Dispose() => order.Set();

    private static string? SystemObstacle()
    {
        if (Environment.OSVersion.Version < new Version(5, 14))
        {
            return "letting the command in needs Linux 5.14 or later";
        }

        if (Files.ReadLink("/proc/self") != $"{Environment.ProcessId}")
        {
            return "/proc belongs to another pid namespace";
        }

        string? scope = Files.ReadText("/proc/sys/kernel/yama/ptrace_scope")?.Trim();
        return scope == "3" || (scope == "2" && Libc.geteuid() != 0) ? $"kernel.yama.ptrace_scope is {scope}, which hides the paths that the command opens" : null;
    }

    private string? Install(Executable program)
    {
        SafeFileHandle? listener = SyscallFilter.Install();
        if (listener is null && Errno.Last == Errno.EACCES)
        {
            // Without CAP_SYS_ADMIN a filter needs no_new_privs, which disarms setuid programs.
            if (Libc.geteuid() != 0 && program.Obstacle is { } obstacle)
            {
                return obstacle;
            }

            Posix.prctl(Posix.PR_SET_NO_NEW_PRIVS, 1);
            listener = SyscallFilter.Install();
        }

        int recent = listener is null ? -1 : Posix.memfd_create("hand-over", Posix.MFD_CLOEXEC);
        Listener = recent < 0 ? null : new FilterListener(listener!, new SafeFileHandle(recent, ownsHandle: true));
        return Listener is not null ? null
            : Errno.Last == Errno.EBUSY ? "this process already has a seccomp listener, as under another disclock run"
            : $"seccomp is not available: {Errno.Text(Errno.Last)}";
    }
}
