using DiscLock.Backend;
using DiscLock.Scsi;

namespace DiscLock.Virtual;

/// <summary>A lock on a <c>VirtualDrive</c>.</summary>
internal sealed class VirtualLock(VirtualDevice device) : HeldLock
{
    public override Protection Protection => Protection.DiscLockUsers | Protection.ExclusiveOpens | Protection.AllAccess;

    public CancellationTokenSource LostSource { get; } = new();

    public override SafeFileHandle Handle { get; } = new(-1, ownsHandle: false);

    public override CancellationToken Lost => LostSource.Token;

    public override IScsiTarget Target => LostSource.IsCancellationRequested ? throw Refusal.Unplugged(device.Path).ToException() : new VirtualTarget(device);
}
