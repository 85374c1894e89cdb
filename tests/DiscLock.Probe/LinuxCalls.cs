using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace DiscLock.TestProbe;

/// <summary>System calls as other programs make them, declared apart from the product's. Each answers "ok" or an error's name.</summary>
internal static unsafe partial class LinuxCalls
{
    private static int last = -100;

    public static string Run(string step, Func<string> next)
    {
        switch (step)
        {
            case "open":
                return Keep(openat(-100, next(), Flags(next())));
            case "openat":
                return Keep(openat(last, next(), Flags(next())));
            case "open-legacy":
                return Keep(syscall(2, Text(next()), Flags(next()), 0, 0));
            case "openat2":
                nint path = Text(next());
                long* how = stackalloc long[] { Flags(next()), 0, 0 };
                return Keep(syscall(437, -100, path, (nint)how, 24));
            case "reopen":
                return Keep(openat(-100, $"{next()}/{last}", Flags(next())));
            case "target":
                return new FileInfo($"/proc/self/fd/{last}").LinkTarget ?? "none";
            case "flock":
                return Answer(flock(last, next() switch { "shared" => 1 | 4, "exclusive" => 2 | 4, _ => 8 }));
            case "hammer":
                return Hammer(next());
            case "lockf":
                return Answer(lockf(last, 2, 0));
            case "close":
                return Answer(close(last));
            case "close-inherited":
                return Answer(Enumerable.Range(3, 1000).Where(fd => fcntl(fd, 1) == 0).Sum(close));
            case "chdir":
                return Answer(chdir(next()));
            case "chroot":
                return Answer(chroot(next()));
            case "listen":
                byte[] address = [1, 0, 0, .. Encoding.Latin1.GetBytes(next())];
                last = socket(1, 1, 0);
                return Answer(bind(last, address, address.Length) < 0 ? -1 : listen(last, 1));
            case "fsmount":
                return Answer(MountCalls.Mount(next(), next(), next()));
            case "undumpable":
                return Answer(prctl(4, 0));
            case "flock-waiting":
                return Answer(flock(last, 2));
            case "no-file-locks":
                return ForbidFileLocks();
            case "no-seccomp":
                return Forbid(317, 0x00050026);
            case "fatal-call":
                return Forbid(uint.Parse(next(), CultureInfo.InvariantCulture), 0x80000000);
            case "stuck-mount":
                return StuckMount(next());
            default:
                throw new ArgumentException($"unknown step {step}");
        }
    }

    public static SafeFileHandle OpenForAppending(string path) => new(openat(-100, path, 0x401), ownsHandle: true);

    public static void Append(SafeFileHandle file, string line) => _ = write(file, Encoding.ASCII.GetBytes(line), line.Length);

    /// <summary>Claims and flocks a drive without a pause until stdin ends, and gives the first failure.</summary>
    private static string Hammer(string path)
    {
        Task<string?> end = Task.Run(Console.ReadLine);
        for (int round = 0; !end.IsCompleted; round++)
        {
            int fd = openat(-100, path, Flags("ro,excl"));
            if (fd < 0 || flock(fd, 2 | 4) < 0 || close(fd) < 0)
            {
                return Answer(-1);
            }

            if (round == 20)
            {
                Console.WriteLine("hammering");
            }
        }

        return "ok";
    }

    /// <summary>Gives one system call a seccomp verdict, such as ENOSYS or death, on x64, for this thread and what it starts.</summary>
    private static string Forbid(ulong call, ulong verdict)
    {
        // Load the call's number; if it is this one, return the verdict; else allow.
        ulong* filter = stackalloc ulong[] { 0x20, (call << 32) | 0x01000015, (verdict << 32) | 6, 0x7FFF0000_00000006 };
        nint* program = stackalloc nint[] { 4, (nint)filter };
        return Answer(syscall(317, 1, 0, (nint)program, 0));
    }

    /// <summary>Makes open-file-description locks fail with ENOLCK, as on NFS without a lock manager, on x64, for this thread and what it starts.</summary>
    private static string ForbidFileLocks()
    {
        // If the call is 72 and its second argument is 36 or 37, return the error; else allow.
        ulong* filter = stackalloc ulong[] { 0x20, 0x00000048_04000015, 0x00000018_00000020, 0x00000024_00010015, 0x00000025_01000015, 0x00050025_00000006, 0x7FFF0000_00000006 };
        nint* program = stackalloc nint[] { 7, (nint)filter };
        return Answer(syscall(317, 1, 0, (nint)program, 0));
    }

    /// <summary>Mounts a FUSE file system that never answers, as a dead server does not, and keeps a descriptor on it.</summary>
    private static string StuckMount(string folder)
    {
        string options = string.Create(CultureInfo.InvariantCulture, $"fd={openat(-100, "/dev/fuse", 2)},rootmode=40000,user_id=0,group_id=0,allow_other");
        return mount("dead", folder, "fuse", 0, options) < 0 ? Answer(-1) : Keep(openat(-100, folder, Flags("path")));
    }

    private static nint Text(string text) => Marshal.StringToCoTaskMemUTF8(text);

    private static int Flags(string names) => names.Split(',').Sum(name => name switch
    {
        "ro" => 0x800,
        "rw" => 0x802,
        "excl" => 0x80,
        "create" => 0x40,
        "path" => 0x200000,
        _ => throw new ArgumentException($"unknown flag {name}"),
    });

    private static string Keep(long fd)
    {
        last = fd < 0 ? last : (int)fd;
        return Answer(fd);
    }

    private static string Answer(long result) => result >= 0 ? "ok" : Marshal.GetLastPInvokeError() switch
    {
        1 => "EPERM",
        2 => "ENOENT",
        11 => "EAGAIN",
        13 => "EACCES",
        16 => "EBUSY",
        17 => "EEXIST",
        38 => "ENOSYS",
        var errno => $"errno {errno}",
    };

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int openat(int directory, string path, int flags, int mode = 0x180);

    [LibraryImport("libc", SetLastError = true)]
    private static partial long syscall(long number, nint first, nint second, nint third, nint fourth);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int flock(int fd, int operation);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int lockf(int fd, int command, long length);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int fcntl(int fd, int command);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int close(int fd);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int prctl(int option, nint value);

    [LibraryImport("libc")]
    private static partial nint write(SafeFileHandle file, byte[] bytes, nint count);

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int chdir(string path);

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int chroot(string path);

    [LibraryImport("libc", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int mount(string source, string target, string type, nuint flags, string data);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int socket(int domain, int type, int protocol);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int bind(int fd, byte[] address, int length);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int listen(int fd, int backlog);
}
