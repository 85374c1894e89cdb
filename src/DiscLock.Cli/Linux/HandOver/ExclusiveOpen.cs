using System.Text;
using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Cli.Linux.HandOver;

/// <summary>A stopped exclusive open. If it names our drive, we open that without <c>O_EXCL</c>, as the caller, and pass the descriptor in.</summary>
internal sealed unsafe class ExclusiveOpen(StoppedCall call, int directory, byte[] path, int flags, ulong resolve)
{
    private const int PathMax = 4096, OpenHowSize = 24;
    private const ulong RESOLVE_NO_MAGICLINKS = 2, RESOLVE_BENEATH = 8, RESOLVE_IN_ROOT = 0x10, RESOLVE_CACHED = 0x20;

    private static readonly string[] OwnDescriptors = ["/proc/self/fd/", "/proc/thread-self/fd/", "/dev/fd/"];

    private string Process => $"/proc/{call.Tid}";

    /// <summary>Null when the call is no exclusive open after all, or cannot be read.</summary>
    public static ExclusiveOpen? From(StoppedCall call)
    {
        int first = call.Number == call.Calls.Open ? 0 : 1;
        long flags = call.Argument(first + 1);
        ulong resolve = 0;
        if (call.Number == Posix.SYS_openat2)
        {
            byte[] how = call.ReadMemory(flags, OpenHowSize);
            (flags, resolve) = how.Length < OpenHowSize ? (0, 0) : (BitConverter.ToInt64(how), BitConverter.ToUInt64(how, 16));
        }

        byte[] text = (flags & (O_EXCL | O_CREAT | O_PATH)) == O_EXCL ? call.ReadMemory(call.Argument(first), PathMax) : [];
        return Array.IndexOf(text, (byte)0) is > 0 and var end ? new(call, first == 0 ? AT_FDCWD : (int)call.Argument(0), text[..end], (int)flags, resolve) : null;
    }

    public void Serve(Predicate<NodeId> isClaimed)
    {
        using SafeFileHandle? target = Resolve();
        if (target is null || !isClaimed(Files.Stat(target).Id) || !call.IsPending)
        {
            call.Continue();
            return;
        }

        // Reopening what we resolved leaves no moment for the path to be swapped, and makes the kernel check the permissions.
        using SafeFileHandle? drive = Files.Open(target.ProcPath(), flags & ~(O_EXCL | Posix.O_NOFOLLOW));
        if (drive is null)
        {
            call.Fail(Errno.Last);
        }
        else
        {
            call.Return(drive, closeOnExec: (flags & O_CLOEXEC) != 0);
        }
    }

    /// <summary>Finds what the path means to the caller. After a result, this thread has the caller's credentials.</summary>
    private SafeFileHandle? Resolve()
    {
        string text = Encoding.Latin1.GetString(path);
        if (resolve == 0 && (flags & Posix.O_NOFOLLOW) == 0 && OwnDescriptor(text) is { } fd)
        {
            SafeFileHandle? file = Files.Open($"{Process}/fd/{fd}", O_PATH);
            if (Impersonation.Become(call.Tid))
            {
                return file;
            }

            file?.Dispose();
            return null;
        }

        string startLink = directory == AT_FDCWD ? $"{Process}/cwd" : $"{Process}/fd/{directory}";
        string? rootPath = Files.ReadLink($"{Process}/root");
        bool sharesRoot = rootPath == "/" && Files.ReadLink($"{Process}/ns/mnt") == Files.ReadLink("/proc/self/ns/mnt");
        bool fromStart = (resolve & (RESOLVE_BENEATH | RESOLVE_IN_ROOT)) != 0 || (sharesRoot && path[0] != '/');
        byte[]? fullPath = fromStart || path[0] == '/' ? path
            : rootPath?.TrimEnd('/') is { } root && Files.ReadLink(startLink) is { } start && $"{start}/".StartsWith($"{root}/", StringComparison.Ordinal)
                ? [.. Encoding.UTF8.GetBytes(start[root.Length..]), (byte)'/', .. path]
            : null;

        // A magic link under /proc/self would lead to our descriptors, not the caller's.
        bool namesAProcess = sharesRoot && text.Split('/') is ["", "proc", var pid, "fd", _] && int.TryParse(pid, out _) && !Files.Exists($"/proc/self/task/{pid}");
        ulong rules = (resolve & ~RESOLVE_CACHED) | (namesAProcess ? 0 : RESOLVE_NO_MAGICLINKS | (fromStart ? 0 : RESOLVE_IN_ROOT));
        using SafeFileHandle? origin = Files.Open(fromStart ? startLink : $"{Process}/root", O_PATH);
        return origin is not null && fullPath is not null && Impersonation.Become(call.Tid) ? OpenPath(origin, [.. fullPath, 0], rules) : null;
    }

    private static string? OwnDescriptor(string text) =>
        text == "/dev/stdin" ? "0"
        : Array.Find(OwnDescriptors, prefix => text.StartsWith(prefix, StringComparison.Ordinal)) is { } prefix && !text.AsSpan(prefix.Length).ContainsAnyExceptInRange('0', '9')
            ? text[prefix.Length..]
        : null;

    private SafeFileHandle? OpenPath(SafeFileHandle origin, byte[] name, ulong rules)
    {
        ulong* how = stackalloc ulong[] { (uint)(O_PATH | O_CLOEXEC | (flags & (Posix.O_NOFOLLOW | Posix.O_DIRECTORY))), 0, rules };
        fixed (byte* pointer = name)
        {
            // EAGAIN means that a rename somewhere raced with a ".." in the path.
            long fd;
            for (int tries = 0; (fd = syscall(Posix.SYS_openat2, origin.Number(), (nint)pointer, (nint)how, OpenHowSize)) < 0 && Errno.Last == Errno.EAGAIN && tries < 10; tries++)
            {
            }

            return Files.Adopt((int)fd, "a path");
        }
    }
}
