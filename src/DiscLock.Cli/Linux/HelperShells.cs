using System.Runtime.InteropServices;
using DiscLock.Internal;

namespace DiscLock.Cli.Linux;

/// <summary>
/// The sleeping processes beside <c>run</c>. One has a copy of the locks, and becomes the <see cref="Keeper"/> when we end without
/// dismissing it. One is in our process group with every signal blocked, and so shows which were sent to the whole group.
/// </summary>
/// <remarks>
/// One process does both for as long as a SIGKILL to the group would end the whole job too. They are shells, with
/// fixed scripts, because those start faster than a second <c>disclock</c>. All members are thread-safe.
/// </remarks>
internal sealed class HelperShells : IDisposable
{
    private const string Shell = "/bin/sh";
    private const string KeeperScript = $"printf {LinuxKeeping.ProcessName} >/proc/self/comm; read -r _; exec {LinuxKeeping.OwnProgram} \"$@\"";
    private const string ListenerScript = $"printf {LinuxKeeping.ListenerName} >/proc/self/comm; read -r _";

    private readonly Lock sync = new();
    private LinuxKeeping.Helper? keeper, listener;
    private ulong earlierSignals;
    private bool isDismissed;

    /// <summary>They can start before there is anything to keep, so that they are not in the command's way.</summary>
    /// <param name="mayBeOne">Whether we expect to hear of it before a process of the job leaves our group.</param>
    public HelperShells(bool mayBeOne)
    {
        listener = mayBeOne ? StartKeeperShell(ownGroup: false) : null;
        keeper = listener;
        if (keeper is null)
        {
            Separate();
        }
    }

    public LinuxKeeping Keeping { get; } = new();

    /// <summary>Why there is no keeper, or null.</summary>
    public string? Failure { get; private set; }

    public bool IsListening => listener is not null;

    /// <summary>Puts the keeper where a signal to our process group misses it.</summary>
    public void Separate()
    {
        lock (sync)
        {
            if (keeper == listener && !isDismissed && StartKeeper() is { } outside)
            {
                keeper = outside;
                ReplaceListener();
            }
        }
    }

    /// <summary>Whether the group was sent this signal since the last time that it was asked for.</summary>
    public bool TakeGroupSignal(int signal)
    {
        lock (sync)
        {
            // Pending signals cannot be cleared from outside, so a listener that has any is replaced.
            if (listener?.PendingSignals > 0 && keeper == listener)
            {
                Separate();
            }
            else if (listener?.PendingSignals > 0)
            {
                ReplaceListener();
            }

            ulong bit = 1UL << (signal - 1);
            bool wasSent = (earlierSignals & bit) != 0;
            earlierSignals &= ~bit;
            return wasSent;
        }
    }

    /// <summary>Called for each child that has been waited for.</summary>
    public void Reaped(int pid, bool wasKilled)
    {
        lock (sync)
        {
            bool wasListener = listener?.Pid == pid, wasKeeper = keeper?.Pid == pid;
            if (wasListener)
            {
                listener!.Forget();
                listener = wasKilled ? StartListener() : null;
            }

            if (wasKeeper)
            {
                keeper!.Forget();
                keeper = wasKilled ? StartKeeper() : null;
            }
        }
    }

    /// <summary>They end while we go on. Disposing waits for that.</summary>
    public void Dismiss()
    {
        lock (sync)
        {
            isDismissed = true;
            keeper?.Kill();
            listener?.Kill();
        }
    }

    /// <summary>Leaves the keeper to take over when we exit.</summary>
    public void LeaveKeeper()
    {
        lock (sync)
        {
            // If its input were collected and closed, it would take over too soon.
            _ = GCHandle.Alloc(keeper);
            listener = listener == keeper ? null : listener;
            keeper = null;
            Dismiss();
        }
    }

    public void Dispose()
    {
        lock (sync)
        {
            Dismiss();
            keeper?.Reap();
            if (listener != keeper)
            {
                listener?.Reap();
            }

            (keeper, listener) = (null, null);
        }
    }

    private static LinuxKeeping.Helper? StartListener() => LinuxKeeping.StartBare(Shell, ["sh", "-c", ListenerScript]);

    private void ReplaceListener()
    {
        // The new one starts first, so that no signal is missed.
        LinuxKeeping.Helper? fresh = StartListener();
        earlierSignals |= listener?.PendingSignals ?? 0;
        listener?.Kill();
        listener?.Reap();
        listener = fresh;
    }

    private LinuxKeeping.Helper? StartKeeperShell(bool ownGroup) =>
        Keeping.Start(Shell, ["sh", "-c", KeeperScript, LinuxKeeping.ProcessName, .. Keeper.Arguments], ownGroup, out _);

    private LinuxKeeping.Helper? StartKeeper()
    {
        string? failure = null;
        LinuxKeeping.Helper? started = StartKeeperShell(ownGroup: true);
        started ??= Keeper.Start(Keeping, out failure);
        Failure = failure;
        return started;
    }
}
