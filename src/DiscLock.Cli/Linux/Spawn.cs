using System.Runtime.InteropServices;
using System.Text;
using DiscLock.Linux.Native;
using static DiscLock.Cli.Linux.Posix;

namespace DiscLock.Cli.Linux;

/// <summary>Starts a process with exactly the bytes given. The framework would re-encode them, and leave SIGPIPE ignored.</summary>
internal static unsafe class Spawn
{
    public const string Shell = "/bin/sh";

    // Larger than posix_spawnattr_t and posix_spawn_file_actions_t in any C library.
    private const int OpaqueWords = 128, SignalSetWords = 16;

    // glibc leaves its two private signals ignored in the child unless told otherwise.
    private const ulong ResetSignals = (1UL << (SIGPIPE - 1)) | (1UL << 31) | (1UL << 32);

    /// <summary>The last of our own arguments as the kernel has them, since the runtime has replaced whatever was not UTF-8.</summary>
    public static List<byte[]> OwnArguments(string[] tail)
    {
        List<byte[]> all = [];
        if (Array.Exists(tail, argument => !Ascii.IsValid(argument)) && Files.ReadBytes("/proc/self/cmdline") is [.. var line, 0])
        {
            foreach (Range argument in line.AsSpan().Split((byte)0))
            {
                all.Add(line[argument]);
            }
        }

        return all.Count > tail.Length ? all[^tail.Length..] : Bytes(tail);
    }

    public static List<byte[]> Bytes(params string[] texts) => [.. Array.ConvertAll(texts, FileNames.Encode)];

    /// <summary>Returns 0, or an error number.</summary>
    /// <param name="pid">The new process.</param>
    /// <param name="path">The program.</param>
    /// <param name="arguments">Its <c>argv</c>.</param>
    /// <param name="variables">What to add to our environment.</param>
    /// <param name="helperChannel">For a helper of ours: its stdin, stdout and stderr. A helper also has every signal blocked.</param>
    public static int Start(out int pid, byte[] path, List<byte[]> arguments, (string Name, string Value)[] variables, SafeFileHandle? helperChannel = null)
    {
        long* attributes = stackalloc long[OpaqueWords];
        long* actions = stackalloc long[OpaqueWords];
        Span<ulong> signals = stackalloc ulong[SignalSetWords];
        _ = posix_spawnattr_init(attributes);
        _ = posix_spawn_file_actions_init(actions);
        signals[0] = ResetSignals;
        _ = posix_spawnattr_setsigdefault(attributes, signals);
        signals[0] = ulong.MaxValue;
        _ = posix_spawnattr_setsigmask(attributes, signals);
        _ = posix_spawnattr_setflags(attributes, helperChannel is null ? POSIX_SPAWN_SETSIGDEF : POSIX_SPAWN_SETSIGMASK);
        for (int fd = 0; helperChannel is not null && fd <= 2; fd++)
        {
            _ = posix_spawn_file_actions_adddup2(actions, helperChannel.Number(), fd);
        }

        using var program = new CStrings([path]);
        using var argv = new CStrings(arguments);
        using var envp = new CStrings(EnvironmentWith(variables));
        int errno = posix_spawn(out pid, *program.Pointers, actions, attributes, argv.Pointers, envp.Pointers);
        _ = posix_spawn_file_actions_destroy(actions);
        return errno;
    }

    private static List<byte[]> EnvironmentWith((string Name, string Value)[] variables)
    {
        List<byte[]> added = Bytes(Array.ConvertAll(variables, variable => $"{variable.Name}={variable.Value}"));
        List<byte[]> all = [];
        byte[] environment = Files.ReadBytes("/proc/self/environ") ?? throw Errno.Failure("cannot read the environment");
        foreach (Range entry in environment.AsSpan().Split((byte)0))
        {
            byte[] inherited = environment[entry];
            if (inherited.Length > 0 && !added.Exists(ours => inherited.AsSpan().StartsWith(ours.AsSpan(0, ours.AsSpan().IndexOf((byte)'=') + 1))))
            {
                all.Add(inherited);
            }
        }

        all.AddRange(added);
        return all;
    }

    /// <summary>A null-terminated array of C strings, in one native block.</summary>
    private readonly ref struct CStrings
    {
        public CStrings(List<byte[]> strings)
        {
            int table = (strings.Count + 1) * sizeof(nint), size = table;
            strings.ForEach(text => size += text.Length + 1);
            Pointers = (byte**)NativeMemory.AllocZeroed((nuint)size);
            byte* next = (byte*)Pointers + table;
            for (int i = 0; i < strings.Count; next += strings[i++].Length + 1)
            {
                Pointers[i] = next;
                strings[i].CopyTo(new Span<byte>(next, strings[i].Length));
            }
        }

        public byte** Pointers { get; }

        public void Dispose() => NativeMemory.Free(Pointers);
    }
}
