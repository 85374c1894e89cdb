using DiscLock.Linux.Native;

namespace DiscLock.Linux.Processes;

/// <summary>The end of one process, which a later one with its pid cannot hide.</summary>
/// <param name="pid">The process.</param>
/// <param name="descriptor">A pidfd. Before Linux 5.3 there is none.</param>
/// <param name="startTag">Where there is no pidfd, the low bits of its start time.</param>
internal sealed class ProcessEnd(int pid, SafeFileHandle? descriptor, int startTag) : IDisposable
{
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(100);

    public bool HasCome => descriptor is null ? !IsRunning(pid, startTag) : Files.IsReady(descriptor, TimeSpan.Zero);

    public static ProcessEnd Of(int pid)
    {
        int fd = (int)Libc.syscall(Libc.SYS_pidfd_open, pid);
        if (fd >= 0)
        {
            return new(pid, Files.Adopt(fd, "a pidfd"), 0);
        }

        return new(pid, null, ProcessInfo.Read(pid)?.StartTag ?? -1);
    }

    public static bool IsRunning(int pid, int startTag) => ProcessInfo.Read(pid) is { IsZombie: false } process && process.StartTag == startTag;

    public void Wait()
    {
        while (!HasCome)
        {
            Pause(descriptor is null ? Poll : null);
        }
    }

    /// <summary>Sleeps for at most this long. It may or may not have come by then.</summary>
    public void Pause(TimeSpan? time) => Files.Poll([new(descriptor?.Number() ?? -1, Libc.POLLIN)], time);

    public void Dispose() => descriptor?.Dispose();
}
