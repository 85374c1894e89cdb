using DiscLock.Backend;
using DiscLock.Scsi;

namespace DiscLock.Virtual;

/// <summary>The disc and tray of a <see cref="VirtualDrive"/>, as SCSI commands reach them.</summary>
internal sealed class VirtualTarget(VirtualDevice device) : EmulatedTarget(device.Path)
{
    public override int Insertions => device.Insertions;

    protected override long? Length => device.HasDisc ? device.Disc.Length : null;

    public override ScsiResult Send(ReadOnlySpan<byte> cdb, ScsiDirection direction, Span<byte> data, TimeSpan timeout)
    {
        using RequestSerializer.Scope scope = device.Requests.Enter();
        device.RequirePlugged();
        return base.Send(cdb, direction, data, timeout);
    }

    protected override void ReadAt(long offset, Span<byte> buffer) => device.Disc.Span.Slice((int)offset, buffer.Length).CopyTo(buffer);

    protected override bool MoveTray(bool load)
    {
        bool discInTray = device.HasDisc || device.IsEjected;
        device.SetDisc(load && discInTray, ejected: !load && discInTray);
        return true;
    }
}
