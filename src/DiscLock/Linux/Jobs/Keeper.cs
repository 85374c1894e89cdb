using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Jobs;

/// <summary>The process that carries out a <c>disclock run</c> or <c>lock</c>: it waits for the locks, and holds them from first to last.</summary>
internal sealed class Keeper
{
    // The native guard starts its runtime only at the first question.
    private static readonly TimeSpan GuardsAnswer = TimeSpan.FromSeconds(5);

    private Keeper(Role role)
    {
        Role = role;
        Link = new FrontLink(role.Channel, ReachedGuard);
    }

    public Role Role { get; }

    public FrontLink Link { get; }

    /// <summary>What is left to do once the front has ended.</summary>
    public Action? Afterwards { get; set; }

    public static Keeper Begin(Role role)
    {
        Identity.ActFor(role.Front);
        var keeper = new Keeper(role);
        keeper.Link.Listen(Signals.Watch(Signals.Set(Front.Relayed)));
        return keeper;
    }

    /// <summary>From now on, nothing that is sent to the job's process group or terminal reaches us.</summary>
    /// <remarks>A new group alone would not do: a parent in its session changes how the kernel stops and hangs up on a job.</remarks>
    public static void LeaveSession() => _ = setsid();

    /// <summary>Lets the guard end while we go on.</summary>
    public void DismissGuard() => send(Role.Line, [Guard.Dismissal], 1, MSG_NOSIGNAL);

    public int End(int code)
    {
        Link.Finish(code, goesOn: Afterwards is not null);
        Afterwards?.Invoke();
        return code;
    }

    private bool ReachedGuard(int signal)
    {
        send(Role.Line, [(byte)signal], 1, MSG_NOSIGNAL);

        // The answer to an earlier question may have come too late.
        Span<byte> answer = stackalloc byte[2];
        while (Files.IsReady(Role.Line, GuardsAnswer) && Descriptors.Receive(Role.Line, answer))
        {
            if (answer[0] == signal)
            {
                return answer[1] != 0;
            }
        }

        // Without a guard, these two most likely come from the terminal.
        return signal is SIGINT or SIGQUIT;
    }
}
