using DiscLock.Backend;
using DiscLock.Scsi;

namespace DiscLock.Windows.Turns;

/// <summary>A lock on Windows: a turn, and the open drive or image unless a command is to open that itself.</summary>
internal sealed class TurnLock(Turn turn, SafeFileHandle? file, Func<SafeFileHandle, IScsiTarget> target, LossMonitor? loss = null) : HeldLock, IDisposable
{
    public Turn Turn => turn;

    /// <summary>Whether releasing means sending the driver an unlock. A handle that others share keeps its lock until their last close.</summary>
    public bool MustUnlock { get; init; }

    public Protection Granted { get; init; } = Protection.DiscLockUsers;

    public override Protection Protection => Granted;

    public override SafeFileHandle Handle { get; } = file ?? new SafeFileHandle();

    public override CancellationToken Lost => loss?.Token ?? CancellationToken.None;

    public override IScsiTarget Target => target(Handle);

    public override List<SafeFileHandle> Inheritance => file is null ? [turn.Gate, turn.Record] : [turn.Gate, turn.Record, file];

    public void Dispose()
    {
        loss?.Dispose();
        Handle.Dispose();
        turn.Dispose();
    }
}
