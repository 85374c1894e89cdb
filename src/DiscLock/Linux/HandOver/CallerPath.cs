using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.HandOver;

/// <summary>A path as a stopped caller means it: behind its directory, its root and its mount namespace.</summary>
internal sealed unsafe class CallerPath : IDisposable
{
    private const ulong RESOLVE_NO_MAGICLINKS = 2, RESOLVE_BENEATH = 8, RESOLVE_IN_ROOT = 0x10, RESOLVE_CACHED = 0x20;
    private const int MostTries = 10;

    private static readonly string[] OwnDescriptors = ["/proc/self/fd/", "/proc/thread-self/fd/", "/dev/fd/"];

    private readonly SafeFileHandle origin;
    private readonly string? name;
    private readonly int flags;
    private readonly ulong rules;

    private CallerPath(SafeFileHandle origin, string? name, int flags, ulong rules)
    {
        this.origin = origin;
        this.name = name;
        this.flags = flags;
        this.rules = rules;
    }

    /// <summary>Null where we cannot tell what the caller means.</summary>
    /// <param name="caller">The caller.</param>
    /// <param name="directory">Its descriptor that a relative path starts from.</param>
    /// <param name="path">Its text, which is not empty.</param>
    /// <param name="flags">Its flags for <c>open</c>.</param>
    /// <param name="resolve">Its rules for <c>openat2</c>.</param>
    public static CallerPath? Find(Caller caller, int directory, string path, int flags = 0, ulong resolve = 0)
    {
        if (resolve == 0 && (flags & O_NOFOLLOW) == 0 && OwnDescriptor(path) is { } fd)
        {
            SafeFileHandle? file = caller.Inspect(() => Files.Open($"{caller.Folder}/fd/{fd}", O_PATH));
            return file is null ? null : new(file, null, 0, 0);
        }

        string? ReadLink(string link) => caller.Inspect(() => Files.ReadLink($"{caller.Folder}/{link}"));

        string startLink = directory == AT_FDCWD ? "cwd" : $"fd/{directory}";
        string? root = ReadLink("root");
        bool sharesRoot = root == "/" && ReadLink("ns/mnt") == Files.ReadLink("/proc/self/ns/mnt");
        bool fromStart = (resolve & (RESOLVE_BENEATH | RESOLVE_IN_ROOT)) != 0 || (sharesRoot && path[0] != '/');
        string? fullPath = path;
        if (!fromStart && path[0] != '/')
        {
            fullPath = WithinRoot(root, ReadLink(startLink), path);
        }

        if (fullPath is null)
        {
            return null;
        }

        // A magic link under /proc/self would lead to our descriptors, not the caller's.
        bool namesAProcess = sharesRoot && path.Split('/') is ["", "proc", var pid, "fd", _] && int.TryParse(pid, out _) && !Files.Exists($"/proc/self/task/{pid}");
        ulong rules = (resolve & ~RESOLVE_CACHED) | (namesAProcess ? 0 : RESOLVE_NO_MAGICLINKS | (fromStart ? 0 : RESOLVE_IN_ROOT));
        SafeFileHandle? origin = caller.Inspect(() => Files.Open($"{caller.Folder}/{(fromStart ? startLink : "root")}", O_PATH));
        return origin is null ? null : new(origin, fullPath, flags & (O_NOFOLLOW | O_DIRECTORY), rules);
    }

    /// <summary>An <c>O_PATH</c> descriptor, found with this thread's rights. Null, with <see cref="Errno.Last"/>, if there is none.</summary>
    public SafeFileHandle? Open()
    {
        if (name is null)
        {
            return Descriptors.Copy(origin, 3, inheritable: false);
        }

        // struct open_how: flags, mode and rules.
        ulong* how = stackalloc ulong[] { (uint)(O_PATH | O_CLOEXEC | flags), 0, rules };
        fixed (byte* text = FileNames.Encode(name + "\0"))
        {
            long fd = -1;
            for (int tries = 0; tries < MostTries; tries++)
            {
                // EAGAIN means that a rename somewhere raced with a ".." in the path.
                fd = syscall(SYS_openat2, origin.Number(), (nint)text, (nint)how, 3 * sizeof(ulong));
                if (fd >= 0 || Errno.Last != Errno.EAGAIN)
                {
                    break;
                }
            }

            return Files.Adopt((int)fd, "a path");
        }
    }

    /// <summary>What the path leads to. Null with <paramref name="isCertain"/> if that is nothing.</summary>
    public NodeId? Identify(out bool isCertain)
    {
        using SafeFileHandle? file = Open();
        isCertain = file is not null || Errno.Last is Errno.ENOENT or Errno.ENOTDIR or Errno.ENAMETOOLONG or Errno.EINVAL;
        return file is null ? null : Files.Stat(file).Id;
    }

    public void Dispose() => origin.Dispose();

    private static string? WithinRoot(string? root, string? start, string path) =>
        root?.TrimEnd('/') is { } top && start is not null && $"{start}/".StartsWith($"{top}/", StringComparison.Ordinal) ? $"{start[top.Length..]}/{path}" : null;

    private static string? OwnDescriptor(string path)
    {
        if (path == "/dev/stdin")
        {
            return "0";
        }

        string? prefix = Array.Find(OwnDescriptors, prefix => path.StartsWith(prefix, StringComparison.Ordinal));
        return prefix is null || path.AsSpan(prefix.Length).ContainsAnyExceptInRange('0', '9') ? null : path[prefix.Length..];
    }
}
