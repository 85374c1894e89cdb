using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Text;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Jobs;

/// <summary>
/// The <c>disclock run</c> or <c>lock</c> that the user started. It sends each signal down its channel as a byte, and gets
/// back two that say how to end. The native command does the same in <c>split.c</c>, before there is a runtime.
/// </summary>
internal static class Front
{
    /// <summary>Exit with the second byte; the same while the keeper goes on; die of the second byte.</summary>
    public const byte Exit = (byte)'x', Leave = (byte)'l', Die = (byte)'s';

    // A keeper that is stuck in the kernel cannot end, and must not keep the user waiting.
    private static readonly TimeSpan KeepersEnd = TimeSpan.FromMilliseconds(250);

    public static ReadOnlySpan<int> Relayed => [SIGHUP, SIGINT, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGTERM];

    public static int Run(string[] arguments, bool needsGuard)
    {
        (SafeFileHandle channel, SafeFileHandle theirs) = Descriptors.SocketPair(SOCK_SEQPACKET);
        var role = new Role(needsGuard ? Wording.GuardName : Wording.KeeperName, Environment.ProcessId, 0, Signals.Blocked, [theirs]);
        signal(SIGCHLD, DefaultAction);
        foreach (int relayed in Relayed)
        {
            Signals.Handle(relayed, context =>
            {
                context.Cancel = true;
                send(channel, [(byte)relayed], 1, MSG_NOSIGNAL);
            });
        }

        int child = role.Start(arguments, KeepersMask(role) | (needsGuard ? Signals.Set(SIGTSTP, SIGTTIN, SIGTTOU) : 0));
        theirs.Dispose();
        Span<byte> verdict = stackalloc byte[2];
        if (!Descriptors.Receive(channel, verdict))
        {
            return Signals.ExitCodeOf(Descendants.WaitFor(child));
        }

        // Not every container's init reaps orphans.
        if (verdict[0] != Leave && Files.Poll([new(channel.Number(), 0)], KeepersEnd))
        {
            Descendants.WaitFor(child);
        }

        return verdict[0] == Die ? Signals.DieOf(verdict[1]) : verdict[1];
    }

    /// <summary>A signal that is blocked stays pending even where it is ignored, so those that the user ignores are left out.</summary>
    public static ulong KeepersMask(Role role) => role.Blocked | (Signals.Set(Relayed) & ~Signals.IgnoredBy("self"));
}
