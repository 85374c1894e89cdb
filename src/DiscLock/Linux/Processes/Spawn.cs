using System.Collections;
using System.Runtime.InteropServices;
using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Processes;

/// <summary>Starts a process with exactly the bytes given. The framework would re-encode them, leave SIGPIPE ignored, and pass no descriptors.</summary>
internal static unsafe class Spawn
{
    public const string Shell = "/bin/sh";

    /// <summary>Tells a process of ours which part it plays in a job. It is never passed on.</summary>
    public const string RoleVariable = "DISCLOCK_ROLE";

    // Larger than posix_spawnattr_t and posix_spawn_file_actions_t in any C library.
    private const int OpaqueWords = 128;

    // The runtime has ignored SIGPIPE. glibc leaves its two private signals ignored in the child unless told otherwise.
    private const ulong ResetSignals = (1UL << (SIGPIPE - 1)) | (1UL << 31) | (1UL << 32);

    private static string[]? environment;

    /// <summary>As the process was given it, since the runtime has replaced whatever was not UTF-8.</summary>
    private static string[] OwnEnvironment => environment ??= ReadEnvironment();

    /// <summary>Starts a program with our streams and environment. Returns 0, or an error number.</summary>
    /// <param name="pid">The new process.</param>
    /// <param name="path">The program.</param>
    /// <param name="arguments">Its <c>argv</c>.</param>
    /// <param name="variables">What to add to our environment.</param>
    /// <param name="blocked">The signals that it starts with blocked.</param>
    public static int Command(out int pid, string path, string[] arguments, (string Name, string Value)[] variables, ulong blocked)
    {
        List<string> all = [.. OwnEnvironment];
        all.RemoveAll(static entry => entry.StartsWith(RoleVariable + "=", StringComparison.Ordinal));
        foreach ((string name, string value) in variables)
        {
            string start = name + "=";
            all.RemoveAll(entry => entry.StartsWith(start, StringComparison.Ordinal));
            all.Add(start + value);
        }

        return Start(out pid, path, arguments, [.. all], blocked, POSIX_SPAWN_SETSIGDEF, []);
    }

    /// <summary>Starts a program in a session of its own, with another stdin. Returns 0, or an error number.</summary>
    public static int InOwnSession(out int pid, string path, string[] arguments, SafeFileHandle stdin) =>
        Start(out pid, path, arguments, OwnEnvironment, Signals.Blocked, POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSID, [stdin]);

    /// <summary>Starts a helper of ours, in a process group of its own and with every signal blocked. Returns 0, or an error number.</summary>
    /// <param name="pid">The new process.</param>
    /// <param name="path">The program.</param>
    /// <param name="arguments">Its <c>argv</c>.</param>
    /// <param name="descriptors">What it gets as 0, 1, 2 and so on.</param>
    public static int Helper(out int pid, string path, string[] arguments, SafeFileHandle[] descriptors)
    {
        // A source must not lie where an earlier one is copied to.
        SafeFileHandle[] sources = Array.ConvertAll(descriptors, file => file.Number() < descriptors.Length ? Descriptors.Copy(file, descriptors.Length, inheritable: false) : file);
        string[] variables = Array.FindAll(OwnEnvironment, static entry => entry.StartsWith("PATH=", StringComparison.Ordinal) || entry.StartsWith("LD_", StringComparison.Ordinal));
        int errno = Start(out pid, path, arguments, variables, ulong.MaxValue, POSIX_SPAWN_SETPGROUP, sources);
        for (int i = 0; i < sources.Length; i++)
        {
            if (sources[i] != descriptors[i])
            {
                sources[i].Dispose();
            }
        }

        return errno;
    }

    private static int Start(out int pid, string path, string[] arguments, string[] variables, ulong blocked, short flags, SafeFileHandle[] descriptors)
    {
        long* attributes = stackalloc long[OpaqueWords];
        long* actions = stackalloc long[OpaqueWords];
        _ = posix_spawnattr_init(attributes);
        _ = posix_spawn_file_actions_init(actions);
        _ = posix_spawnattr_setsigdefault(attributes, Signals.Words(ResetSignals));
        _ = posix_spawnattr_setsigmask(attributes, Signals.Words(blocked));
        _ = posix_spawnattr_setflags(attributes, (short)(flags | POSIX_SPAWN_SETSIGMASK));
        for (int fd = 0; fd < descriptors.Length; fd++)
        {
            _ = posix_spawn_file_actions_adddup2(actions, descriptors[fd].Number(), fd);
        }

        using var program = new CStrings([path]);
        using var argv = new CStrings(arguments);
        using var envp = new CStrings(variables);
        int errno = posix_spawn(out pid, *program.Pointers, actions, attributes, argv.Pointers, envp.Pointers);
        _ = posix_spawn_file_actions_destroy(actions);
        return errno;
    }

    private static string[] ReadEnvironment()
    {
        if (Files.ReadText("/proc/self/environ") is { } given)
        {
            return given.Split('\0', StringSplitOptions.RemoveEmptyEntries);
        }

        // The kernel hides it from a program that its user may run but not read.
        List<string> entries = [];
        foreach (DictionaryEntry entry in Environment.GetEnvironmentVariables())
        {
            entries.Add($"{entry.Key}={entry.Value}");
        }

        return [.. entries];
    }

    /// <summary>A null-terminated array of C strings, in one native block.</summary>
    private readonly ref struct CStrings
    {
        public CStrings(string[] texts)
        {
            byte[][] strings = Array.ConvertAll(texts, FileNames.Encode);
            int table = (strings.Length + 1) * sizeof(nint), size = table;
            foreach (byte[] text in strings)
            {
                size += text.Length + 1;
            }

            Pointers = (byte**)NativeMemory.AllocZeroed((nuint)size);
            byte* next = (byte*)Pointers + table;
            for (int i = 0; i < strings.Length; i++)
            {
                Pointers[i] = next;
                strings[i].CopyTo(new Span<byte>(next, strings[i].Length));
                next += strings[i].Length + 1;
            }
        }

        public byte** Pointers { get; }

        public void Dispose() => NativeMemory.Free(Pointers);
    }
}
