using System.Runtime.InteropServices;
using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Monitoring;

/// <summary>The opens and closes of a drive's nodes, by inotify.</summary>
internal sealed class OpenEvents : IDisposable
{
    // struct inotify_event has no name when a file itself is watched.
    private const int EventSize = 16, MaskAt = 4;

    private OpenEvents(SafeFileHandle descriptor) => Descriptor = descriptor;

    public SafeFileHandle Descriptor { get; }

    /// <summary>How many opens have had no close. It can err, since the kernel merges like events that follow each other.</summary>
    public int Balance { get; private set; }

    /// <summary>Null, with <see cref="Errno.Last"/>, where the kernel refuses.</summary>
    public static OpenEvents? Watch(List<string> paths)
    {
        int fd = inotify_init1(O_CLOEXEC | O_NONBLOCK);
        if (fd < 0)
        {
            return null;
        }

        var events = new OpenEvents(Files.Adopt(fd, "an inotify instance")!);
        paths.ForEach(path => inotify_add_watch(events.Descriptor, path, IN_OPEN | IN_CLOSE_WRITE | IN_CLOSE_NOWRITE));
        return events;
    }

    /// <summary>The kinds of event since the last call.</summary>
    public uint Drain()
    {
        uint all = 0;
        Span<byte> buffer = stackalloc byte[64 * EventSize];
        while (true)
        {
            int length = (int)read(Descriptor, buffer, buffer.Length);
            if (length <= 0)
            {
                return (all & IN_Q_OVERFLOW) == 0 ? all : all | IN_CLOSE_WRITE;
            }

            for (int at = 0; at < length; at += EventSize)
            {
                uint mask = MemoryMarshal.Read<uint>(buffer[(at + MaskAt)..]);
                all |= mask;
                Balance = (mask & IN_OPEN) != 0 ? Balance + 1 : Math.Max(Balance - 1, 0);
            }
        }
    }

    public void Dispose() => Descriptor.Dispose();
}
