using System.Runtime.CompilerServices;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Native;

/// <summary>
/// File access by system call, since the framework's streams take a <c>flock</c> of their own.
/// Null means absent or forbidden, with the cause in <see cref="Errno.Last"/>. Running out of
/// descriptors throws, so that it is never read as "nobody is there".
/// </summary>
[SkipLocalsInit]
internal static unsafe class Files
{
    public const int MaxTextBytes = 64 << 20;

    // Answers from the kernel's cache, so a dead network mount cannot block us. Before Linux 4.11 it can.
    private const int CachedOnly = AT_STATX_DONT_SYNC | AT_NO_AUTOMOUNT;

    public delegate void EntryVisitor(byte* name);

    public static int Number(this SafeFileHandle file) => (int)file.DangerousGetHandle();

    /// <summary>A path that opens the same file again.</summary>
    public static string ProcPath(this SafeFileHandle file) => $"/proc/self/fd/{file.Number()}";

    public static SafeFileHandle? Open(string path, int flags) => Adopt(openat(AT_FDCWD, path, flags | O_CLOEXEC | O_NOCTTY), path);

    /// <summary>Takes over what a system call returned.</summary>
    public static SafeFileHandle? Adopt(int fd, string what)
    {
        if (fd < 0)
        {
            return Errno.IsExhaustion(Errno.Last) ? throw Errno.Failure($"cannot open {what}") : null;
        }

        var file = new SafeFileHandle(fd, ownsHandle: true);
        if (fd > 2)
        {
            return file;
        }

        // In the place of a closed stdout, a drive would be sent whatever the program prints.
        using (file)
        {
            return Adopt(fcntl(file, F_DUPFD_CLOEXEC, 3), what);
        }
    }

    public static Statx? Stat(string path)
    {
        fixed (byte* name = FileNames.Encode(path + "\0"))
        {
            return TryStat(AT_FDCWD, name, out Statx status) ? status : null;
        }
    }

    public static Statx Stat(SafeFileHandle file)
    {
        byte empty = 0;
        int result = statx(file.Number(), &empty, CachedOnly | AT_EMPTY_PATH, Statx.Wanted, out Statx status);
        return result == 0 ? status : throw Errno.Failure("cannot examine an open file");
    }

    public static bool TryStat(int directory, byte* name, out Statx status) => statx(directory, name, CachedOnly, Statx.Wanted, out status) == 0;

    public static bool Exists(string path) => faccessat(AT_FDCWD, path, F_OK, 0) == 0;

    /// <summary>Whether permissions forbid an access. A device cgroup's EPERM does not count: an enforced lock causes that too.</summary>
    public static bool Forbids(string path, int access) => faccessat(AT_FDCWD, path, access, AT_EACCESS) != 0 && Errno.Last is Errno.EACCES or Errno.EROFS;

    public static string? ReadLink(string path)
    {
        Span<byte> target = stackalloc byte[4096];
        int length = (int)readlink(path, target, target.Length);
        return length < 0 ? null : FileNames.Decode(target[..length]);
    }

    public static string? ReadText(string path, int maxBytes = MaxTextBytes) => Read(path, maxBytes, static bytes => FileNames.Decode(bytes));

    public static byte[]? ReadBytes(string path, int maxBytes = MaxTextBytes) => Read(path, maxBytes, static bytes => bytes.ToArray());

    private static T? Read<T>(string path, int maxBytes, Func<ReadOnlySpan<byte>, T> convert)
        where T : class
    {
        using SafeFileHandle? file = Open(path, O_RDONLY);
        if (file is null)
        {
            return null;
        }

        Span<byte> buffer = stackalloc byte[4096];
        int length = 0;
        while (length < maxBytes)
        {
            if (length == buffer.Length)
            {
                byte[] larger = new byte[length * 4];
                buffer.CopyTo(larger);
                buffer = larger;
            }

            nint count = read(file, buffer[length..], Math.Min(buffer.Length, maxBytes) - length);
            if (count == 0)
            {
                break;
            }

            if (count < 0 && Errno.Last != Errno.EINTR)
            {
                return null;
            }

            length += (int)Math.Max(count, 0);
        }

        return convert(buffer[..length]);
    }

    public static bool WriteText(string path, string text)
    {
        byte[] bytes = FileNames.Encode(text);
        using SafeFileHandle? file = Open(path, O_WRONLY);
        return file is not null && write(file, bytes, bytes.Length) == bytes.Length;
    }

    /// <summary>The names in a directory, without those that start with a dot. Empty when it cannot be read.</summary>
    public static List<string> List(string path)
    {
        List<string> names = [];
        using SafeFileHandle? directory = Open(path, O_RDONLY | O_NONBLOCK);
        if (directory is not null)
        {
            Visit(directory, name => names.Add(FileNames.Decode(name)));
        }

        return names;
    }

    public static void Visit(SafeFileHandle directory, EntryVisitor visit)
    {
        const int Size = 16384, LengthAt = 16, NameAt = 19;
        byte* entries = stackalloc byte[Size];
        while (true)
        {
            long size = syscall(SYS_getdents64, directory.Number(), (nint)entries, Size);
            if (size <= 0)
            {
                break;
            }

            for (byte* entry = entries; entry < entries + size; entry += *(ushort*)(entry + LengthAt))
            {
                if (entry[NameAt] != '.')
                {
                    visit(entry + NameAt);
                }
            }
        }

        GC.KeepAlive(directory);
    }

    /// <summary>The rest of the line that starts with <paramref name="key"/>, as in procfs and sysfs files.</summary>
    public static string? Field(string? text, string key)
    {
        foreach (Range line in text.AsSpan().Split('\n'))
        {
            if (text.AsSpan()[line].StartsWith(key))
            {
                return text.AsSpan()[line][key.Length..].Trim().ToString();
            }
        }

        return null;
    }

    /// <summary>Sleeps until a descriptor is ready. False at the timeout or a signal.</summary>
    public static bool Poll(Span<PollFd> fds, TimeSpan? timeout)
    {
        var time = new TimeSpec(timeout ?? default);
        int ready = ppoll(fds, fds.Length, timeout is null ? null : &time, null);
        return ready >= 0 || Errno.Last == Errno.EINTR ? ready > 0 : throw Errno.Failure("cannot wait");
    }

    public static bool IsReady(SafeFileHandle file, TimeSpan? timeout) => Poll([new PollFd(file.Number(), POLLIN)], timeout);
}
