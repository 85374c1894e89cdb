using DiscLock.Linux.Drives;
using DiscLock.Linux.Monitoring;
using DiscLock.Linux.Native;

namespace DiscLock.Linux.HandOver;

/// <summary>The devices that a job runs under the lock of. One that the job has unlocked is like any other.</summary>
internal sealed class JobDevices(List<PublishedLock> locks)
{
    public IEnumerable<(PublishedLock Lock, IMonitored Device)> All
    {
        get
        {
            foreach (PublishedLock held in locks)
            {
                if (!held.IsReleased && held.Kernel is IMonitored device)
                {
                    yield return (held, device);
                }
            }
        }
    }

    public void Warn(Func<string, string> aboutDrive)
    {
        foreach ((PublishedLock held, _) in All)
        {
            held.Warnings.Add(aboutDrive(held.Drive.Path));
        }
    }

    /// <summary>The device whose claims are in the way of an exclusive open or a mount of this node.</summary>
    public IMonitored? Blocking(NodeId node) => All.FirstOrDefault(held => held.Device.Claims.Exists(claim => held.Device.Blocks(claim, node))).Device;

    /// <summary>Drops the claims that are in the way of a call, and lets it go on. The kernel then makes every check.</summary>
    /// <param name="call">An exclusive open or a mount.</param>
    /// <param name="node">What it names. Null where that is not known, so that any claim may be in its way.</param>
    /// <param name="mounts">Whether it is a mount, which <c>sg</c> is never in the way of.</param>
    /// <param name="mountPoint">Where it mounts, if that is known.</param>
    public void StepAside(StoppedCall call, NodeId? node, bool mounts = false, string? mountPoint = null)
    {
        var progress = new CallProgress(call);
        try
        {
            foreach ((PublishedLock held, IMonitored device) in All)
            {
                var borrower = new Borrower(call.Caller.Tid, progress.IsDone, held.Includes) { Mounts = mounts, MountPoint = mountPoint };
                device.Monitor.StepAside(claim => node is { } named ? device.Blocks(claim, named) : !mounts || claim.Node.Type == Statx.Block, borrower);
            }
        }
        finally
        {
            progress.Continue();
        }
    }
}
