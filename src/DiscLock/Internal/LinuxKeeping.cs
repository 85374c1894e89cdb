using System.Globalization;
using DiscLock.Linux;
using DiscLock.Linux.Drives;
using DiscLock.Linux.HandOver;
using DiscLock.Linux.Jobs;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Text;
using DiscLock.Threading;

namespace DiscLock.Internal;

/// <summary>What the command's keeper needs of the library: a store of the locks' descriptors, and the way to take over from it.</summary>
internal sealed class LinuxKeeping : IDisposable
{
    public const string ProcessName = Wording.KeeperName;

    public const string ListenerName = Wording.SignalListenerName;

    /// <summary>In a helper, this runs the program that started it, even if that has since been replaced.</summary>
    public const string OwnProgram = "/proc/self/fd/4";

    private const int StoreNumber = 3;

    private readonly SafeFileHandle program = Files.Open("/proc/self/exe", Libc.O_PATH) ?? throw Errno.Failure("cannot open /proc/self/exe");

    public DescriptorStore Store { get; } = new();

    public static List<PublishedLock> Published(List<DriveLock> locks) => locks.ConvertAll(static held => ((LinuxLock)held.Held).Published);

    public static void TakeName() => Files.WriteText("/proc/self/comm", ProcessName);

    /// <summary>In a helper: takes over what is in the store. Returns what keeps it until the job has ended, or null if there is nothing.</summary>
    public static Action? TakeOver()
    {
        using var socket = new SafeFileHandle(StoreNumber, ownsHandle: true);
        CloseInherited(except: [0, 1, 2, StoreNumber]);
        return KeptJob.Restore(socket) is { } job ? job.Keep : null;
    }

    /// <summary>
    /// For the shell of a <c>run</c> of version 0.1, which starts whatever is installed by then. That passes the locks as
    /// inherited descriptors, so they are only held: the job's calls get the kernel's own answers.
    /// </summary>
    public static void TakeOverInherited(int? command, int? listener, int? recent)
    {
        TakeName();
        FilterListener? filter = listener is { } fd ? new(new SafeFileHandle(fd, ownsHandle: false), new SafeFileHandle(recent ?? -1, ownsHandle: false)) : null;
        Thread serving = OwnThread.Start(ProcessName, new JobServer([], filter, warnOfSetuid: null).Serve);
        if (command is { } pid)
        {
            ProcessEnd.Of(pid).Wait();
        }

        CloseInherited(except: [listener, recent]);
        serving.Join();
    }

    /// <summary>Blocks until a process has ended.</summary>
    public static void WaitForEnd(int pid) => ProcessEnd.Of(pid).Wait();

    /// <summary>A living process's name and parent, or null.</summary>
    public static (string Command, int Parent)? Find(int pid) => ProcessInfo.Read(pid) is { IsZombie: false } process ? (process.Command, process.Parent) : null;

    /// <summary>Starts a helper in our process group, with nothing of ours. Null if that fails.</summary>
    public static Helper? StartBare(string path, string[] arguments)
    {
        try
        {
            HelperProcess? process = HelperProcess.Start(path, arguments, [], ownGroup: false, out _);
            return process is null ? null : new Helper(process);
        }
        catch (DriveLockException)
        {
            // Out of descriptors.
            return null;
        }
    }

    /// <summary>Stores locks that are to last as long as their owner.</summary>
    public void KeepFor(int owner, List<DriveLock> locks) => new KeptJob(Published(locks)) { Process = ProcessEnd.Of(owner) }.KeepIn(Store);

    /// <summary>Starts a helper that has the store. Null, with the cause, if that fails.</summary>
    public Helper? Start(string path, string[] arguments, bool ownGroup, out string? failure)
    {
        HelperProcess? process = HelperProcess.Start(path, arguments, [Store.Socket, program], ownGroup, out int errno);
        failure = process is null ? Errno.Text(errno) : null;
        return process is null ? null : new Helper(process);
    }

    public void Dispose()
    {
        Store.Dispose();
        program.Dispose();
    }

    /// <summary>Highest first, so that a record outlasts its kernel locks.</summary>
    private static void CloseInherited(int?[] except)
    {
        List<int> fds = Files.List("/proc/self/fd").ConvertAll(name => int.Parse(name, CultureInfo.InvariantCulture));
        fds.Sort(static (a, b) => b - a);
        foreach (int fd in fds)
        {
            // Our own and the runtime's close on exec.
            using var probe = new SafeFileHandle(fd, ownsHandle: false);
            if (Array.IndexOf(except, fd) < 0 && Libc.fcntl(probe, Libc.F_GETFD, 0) == 0)
            {
                new SafeFileHandle(fd, ownsHandle: true).Dispose();
            }
        }
    }

    /// <inheritdoc cref="HelperProcess"/>
    internal sealed class Helper(HelperProcess process)
    {
        public int Pid => process.Pid;

        /// <inheritdoc cref="HelperProcess.PendingSignals"/>
        public ulong PendingSignals => process.PendingSignals;

        /// <inheritdoc cref="HelperProcess.EndInput"/>
        public string EndInput() => process.EndInput();

        public void Kill() => process.Kill();

        /// <inheritdoc cref="HelperProcess.Reap"/>
        public void Reap() => process.Reap();

        /// <inheritdoc cref="HelperProcess.Forget"/>
        public void Forget() => process.Forget();
    }
}
