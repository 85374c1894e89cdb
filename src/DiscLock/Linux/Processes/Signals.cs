using System.Globalization;
using System.Runtime.InteropServices;
using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Processes;

/// <summary>This process's own signals. A set of them is a word in which signal N is bit N - 1.</summary>
internal static unsafe class Signals
{
    /// <summary>What a shell adds to a signal to make an exit code of it.</summary>
    public const int ExitBase = 128;

    /// <summary>Those that this thread blocks.</summary>
    public static ulong Blocked
    {
        get
        {
            ulong[] before = Words(0);
            _ = pthread_sigmask(SIG_BLOCK, Words(0), before);
            return before[0];
        }
    }

    /// <summary>Those that a process ignores.</summary>
    /// <param name="process">Its pid, or <c>self</c>.</param>
    public static ulong IgnoredBy(string process) =>
        ulong.TryParse(Files.Field(Files.ReadText($"/proc/{process}/status"), "SigIgn:"), NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out ulong set) ? set : 0;

    public static ulong Set(params ReadOnlySpan<int> signals)
    {
        ulong set = 0;
        foreach (int each in signals)
        {
            set |= 1UL << (each - 1);
        }

        return set;
    }

    public static ulong[] Words(ulong set)
    {
        ulong[] words = new ulong[SignalSetWords];
        words[0] = set;
        return words;
    }

    /// <summary>The exit code that a shell gives for a wait status.</summary>
    public static int ExitCodeOf(int status) => (status & SignalBits) == 0 ? (status >> 8) & 0xFF : ExitBase + (status & SignalBits);

    /// <summary>A descriptor that is readable while one of these blocked signals is pending.</summary>
    public static SafeFileHandle? Watch(ulong set) => Files.Adopt(signalfd(-1, Words(set), O_CLOEXEC | O_NONBLOCK), "a signalfd");

    /// <summary>Takes a blocked signal, if that is pending or comes in time.</summary>
    public static bool Take(int wanted, TimeSpan timeout)
    {
        var time = new TimeSpec(timeout);
        return sigtimedwait(Words(Set(wanted)), null, &time) == wanted;
    }

    /// <summary>Installs a handler until the process ends, unless the signal is ignored.</summary>
    public static void Handle(int handled, Action<PosixSignalContext> handler) => GCHandle.Alloc(PosixSignalRegistration.Create((PosixSignal)handled, handler));

    /// <summary>The kernel drops the signals of a container's pid 1 unless it has a handler. This lets them end it, where no later handler objects.</summary>
    public static void EndAsOthersDo()
    {
        foreach (int fatal in Environment.ProcessId == 1 ? [SIGHUP, SIGINT, SIGQUIT, SIGTERM] : (ReadOnlySpan<int>)[])
        {
            Handle(fatal, context =>
            {
                if (!context.Cancel)
                {
                    Environment.Exit(ExitBase + fatal);
                }
            });
        }
    }

    /// <summary>Ends this process by a signal. Pid 1 of a namespace survives that, and gets the exit code to use in its place.</summary>
    public static int DieOf(int fatal)
    {
        signal(fatal, DefaultAction);
        _ = pthread_sigmask(SIG_UNBLOCK, Words(Set(fatal)), Words(0));
        _ = raise(fatal);
        return ExitBase + fatal;
    }
}
