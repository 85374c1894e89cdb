using DiscLock.Core;
using DiscLock.Scsi;

namespace DiscLock.Virtual;

/// <summary>A lock on a <see cref="VirtualDrive"/>.</summary>
internal sealed class VirtualClaim : Claim
{
    private readonly VirtualDevice device;

    public VirtualClaim(VirtualDevice device)
    {
        this.device = device;
        Protection = Protection.DiscLockUsers | Protection.ExclusiveOpens | Protection.AllAccess;
    }

    public CancellationTokenSource LostSource { get; } = new();

    public override SafeFileHandle Handle { get; } = new(-1, ownsHandle: false);

    public override CancellationToken Lost => LostSource.Token;

    public override IScsiTarget Target => LostSource.IsCancellationRequested ? throw Refusal.Unplugged(device.Path).ToException() : new VirtualTarget(device);
}
