using DiscLock.Backend;
using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;
using DiscLock.Windows.Queues;

namespace DiscLock.Windows.Devices;

/// <summary>What one look at a drive shows. It opens no volume, and sends no command to a drive that someone holds.</summary>
internal sealed class DeviceLook
{
    private readonly Device device;
    private readonly LockOwner? owner;
    private readonly bool? isMounted, hasDisc;
    private readonly (string? Model, string? Serial) identity;
    private readonly List<string> unseen = [];

    public DeviceLook(Device device)
    {
        var deadline = new Deadline();
        this.device = device;
        isMounted = device.Volume.IsMounted;
        owner = device.Turns.Holder;
        if (owner is null)
        {
            DriverLockState state = device.Driver.QueryLock(deadline);
            owner = state.Holder;
            if (state.Error != 0)
            {
                unseen.Add($"the {(owner is null ? "driver's lock" : "holder's name")} is out of sight: {device.Refusals.Reason(state)}");
            }

            if (owner is null && !state.IsStalled)
            {
                hasDisc = device.Driver.HasDisc(deadline);
            }
        }

        // This can stall too, and matters least.
        identity = device.Driver.Identify(deadline);
    }

    public DriveStatus ToStatus(OpenHandles handles) => new(device.Path, owner)
    {
        Model = identity.Model,
        Id = identity.Serial,
        HasDisc = hasDisc,
        Waiters = Waiters.InOrder(new NamedQueue(device.Turns.Outermost)),
        Nodes = [device.Drive.DevicePath],
        Links = device.Path == device.Drive.DevicePath ? [] : [device.Path],
        Mounts = isMounted == true ? [device.Volume.Mount] : [],
        Openers = device.OpenersIn(handles),
        Unseen = [.. handles.Unseen, .. unseen],
    };
}
