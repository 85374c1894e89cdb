namespace DiscLock.Linux.Native;

/// <summary>A descriptor by which one thread ends another's <c>poll</c>.</summary>
internal static class EventFd
{
    public static SafeFileHandle Create()
    {
        SafeFileHandle? created = Files.Adopt(Libc.eventfd(0, Libc.O_CLOEXEC | Libc.O_NONBLOCK), "an eventfd");
        return created ?? throw Errno.Failure("cannot wait");
    }

    public static void Signal(SafeFileHandle eventFd) => Libc.write(eventFd, [1, 0, 0, 0, 0, 0, 0, 0], 8);

    public static void Reset(SafeFileHandle eventFd) => Libc.read(eventFd, stackalloc byte[8], 8);
}
