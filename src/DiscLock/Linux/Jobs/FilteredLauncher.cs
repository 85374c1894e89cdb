using System.Globalization;
using System.Runtime.ExceptionServices;
using DiscLock.Linux.HandOver;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Threading;

namespace DiscLock.Linux.Jobs;

/// <summary>A thread that takes on the <see cref="SyscallFilter"/>, and starts the job. No other thread of ours is filtered.</summary>
internal sealed class FilteredLauncher : IDisposable
{
    private const ulong CapSysPtrace = 1 << 19;

    // These do not spin, as the slim kinds would while the other thread waits for the same processor.
    private readonly AutoResetEvent order = new(false), done = new(false);
    private Action? work, afterwards;
    private ExceptionDispatchInfo? failure;
    private string? obstacle;
    private bool isReady;

    /// <summary>Returns at once, so that the caller can prepare the rest meanwhile.</summary>
    /// <param name="program">The path of what will be started, if it is known.</param>
    public FilteredLauncher(string? program) => OwnThread.Start("disclock-launch", () =>
    {
        Step(() => obstacle = Prepare(program));
        order.WaitOne();
        Step(() => work?.Invoke());
        if (failure is null)
        {
            afterwards?.Invoke();
        }
    });

    /// <summary>Why the job cannot be let in, or null.</summary>
    public string? Obstacle
    {
        get
        {
            if (!isReady)
            {
                isReady = true;
                AwaitStep();
            }

            return obstacle;
        }
    }

    /// <summary>Set once <see cref="Obstacle"/> is null. It belongs to the caller.</summary>
    public SafeFileHandle? Listener { get; private set; }

    /// <summary>Whether the filter needed <c>no_new_privs</c>, which disarms setuid programs.</summary>
    public bool DisarmsSetuid { get; private set; }

    /// <summary>Runs <paramref name="start"/> on the filtered thread, once.</summary>
    /// <param name="start">Starts the program.</param>
    /// <param name="awaitEnd">Runs there next, and must last as long as the program does: the thread's end sends it its <c>PR_SET_PDEATHSIG</c>.</param>
    /// <param name="meanwhile">Runs on this thread, and must not throw.</param>
    public void Launch(Action start, Action awaitEnd, Action? meanwhile = null)
    {
        (work, afterwards) = (start, awaitEnd);
        order.Set();
        meanwhile?.Invoke();
        AwaitStep();
    }

    public void Dispose() => order.Set();

    private static string? SystemObstacle()
    {
        if (Environment.OSVersion.Version < new Version(5, 14))
        {
            return "letting the command in needs Linux 5.14 or later";
        }

        if (Files.ReadLink("/proc/self") != Environment.ProcessId.ToString(CultureInfo.InvariantCulture))
        {
            return "/proc belongs to another pid namespace";
        }

        if (CallProbe.ForbidsHandOver())
        {
            return "a system call filter forbids seccomp or process_vm_readv; under systemd, add them to SystemCallFilter=";
        }

        string? scope = Files.ReadText("/proc/sys/kernel/yama/ptrace_scope")?.Trim();
        bool hidesMemory = scope == "3" || (scope == "2" && (Credentials.Read(Environment.ProcessId)?.Capabilities & CapSysPtrace) is null or 0);
        return hidesMemory ? $"kernel.yama.ptrace_scope is {scope}, which hides the paths that the command opens" : null;
    }

    private void Step(Action action)
    {
        try
        {
            action();
        }
        catch (Exception thrown)
        {
            failure = ExceptionDispatchInfo.Capture(thrown);
        }

        done.Set();
    }

    private void AwaitStep()
    {
        done.WaitOne();
        failure?.Throw();
    }

    private string? Prepare(string? program)
    {
        if (SystemObstacle() is { } system)
        {
            return system;
        }

        Listener = SyscallFilter.Install();
        if (Listener is null && Errno.Last == Errno.EACCES)
        {
            // Without CAP_SYS_ADMIN a filter needs no_new_privs.
            if (program is not null && Privileges.GainedBy(program, static () => Privileges.IdsOf(Environment.ProcessId)) is { } gain)
            {
                return $"{program} {gain}";
            }

            if (program is not null && Libc.geteuid() != 0 && Privileges.IsSnap(program))
            {
                return $"{program} is a snap, whose launcher needs privileges";
            }

            DisarmsSetuid = true;
            Libc.prctl(Libc.PR_SET_NO_NEW_PRIVS, 1);
            Listener = SyscallFilter.Install();
        }

        return Errno.Last switch
        {
            _ when Listener is not null => null,
            Errno.EBUSY => "this process already has a seccomp listener, as under another disclock run",
            var errno when Errno.IsExhaustion(errno) => throw Errno.Failure("cannot make a seccomp listener"),
            var errno => $"seccomp is not available: {Errno.Text(errno)}",
        };
    }
}
