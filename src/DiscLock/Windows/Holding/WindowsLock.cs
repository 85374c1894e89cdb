using System.ComponentModel;
using System.Diagnostics;
using DiscLock.Backend;
using DiscLock.Scsi;
using DiscLock.Windows.Native;
using DiscLock.Windows.Turns;

namespace DiscLock.Windows.Holding;

/// <summary>A lock on Windows: a turn, with or without the driver's lock.</summary>
/// <param name="turn">Its turn.</param>
/// <param name="parts">All its handles, the turn's included.</param>
/// <param name="target">The way to the disc.</param>
/// <param name="start">Starts a program under it.</param>
internal sealed class WindowsLock(Turn turn, LockHandles parts, IScsiTarget target, Func<WindowsLock, ProcessStartInfo, Process> start) : HeldLock, IDisposable
{
    /// <summary>Lists, between commas, the handles with the driver's lock that a process has inherited.</summary>
    public const string HandleVariable = "DISCLOCK_HANDLE";

    public PublishedRecord Record => turn.Record;

    public LockHandles Parts => parts;

    public LossMonitor? Loss { get; init; }

    /// <summary>Entered around any use of <see cref="Parts"/> that another thread could meet.</summary>
    public Lock Mutex { get; } = new();

    /// <summary>True once our own handles are closed, as after a job's <c>disclock unlock</c>.</summary>
    public bool IsClosed { get; private set; }

    public override Protection Protection => Record.Lock.Protection;

    public override SafeFileHandle Handle { get; } = parts.File ?? new SafeFileHandle();

    public override CancellationToken Lost => Loss?.Token ?? CancellationToken.None;

    public override IScsiTarget Target => target;

    /// <summary>What a job inherits, once the lock is shared.</summary>
    public List<SafeFileHandle> Heritage => [.. new[] { parts.Store?.Lifeline, PassedHandle }.OfType<SafeFileHandle>()];

    private SafeFileHandle? PassedHandle => Protection.HasFlag(Protection.AllAccess) ? parts.File : null;

    /// <summary>What a job's processes need in their environment to join these locks, given what they would have without.</summary>
    public static (string Name, string Value)[] Variables(List<WindowsLock> locks, Func<string, string?> before)
    {
        return
        [
            .. Append(EnclosingLocks.Variable, '\n', [.. locks.Select(held => held.Record.Name)]),
            .. Append(HandleVariable, ',', [.. locks.Select(held => held.PassedHandle).OfType<SafeFileHandle>().Select(handle => $"{handle.DangerousGetHandle()}")]),
        ];

        (string, string)[] Append(string name, char separator, string[] more) =>
            more.Length == 0 ? [] : [(name, string.Join(separator, before(name) is { Length: > 0 } earlier ? [earlier, .. more] : more))];
    }

    public override Process Start(ProcessStartInfo startInfo) => start(this, startInfo);

    /// <summary>Lets a job join the lock, and ask for its end.</summary>
    public void Share()
    {
        turn.MakeJoinable();
        parts.Unlock = NamedObjects.CreateSignal(Record.UnlockName);
    }

    /// <summary>Makes the lock last, even if we die, while any process has its <see cref="Heritage"/>.</summary>
    public void Store()
    {
        try
        {
            parts.Store = HandleStore.Create(parts.Turn);
        }
        catch (Win32Exception failure)
        {
            Warnings.Add($"the job cannot inherit its lock, which a crash could therefore end early: {Errors.Text(failure.NativeErrorCode)}");
        }
    }

    /// <summary>Closes our own handles: the lock has ended, or is left to other processes. <see cref="Lost"/> goes on working.</summary>
    public void Close()
    {
        lock (Mutex)
        {
            IsClosed = true;
            parts.Dispose();
        }
    }

    /// <summary>Ends the lock, unless it was closed.</summary>
    public void Dispose()
    {
        Loss?.Dispose();
        lock (Mutex)
        {
            if (!IsClosed)
            {
                IsClosed = true;
                if (parts.Unlock is not null)
                {
                    // This wakes whoever serves the job's unlock, and so ends that thread.
                    _ = Win32.SetEvent(parts.Unlock);
                }

                parts.End();
            }
        }
    }
}
