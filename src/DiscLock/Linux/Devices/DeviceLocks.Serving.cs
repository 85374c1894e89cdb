using DiscLock.Backend;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Monitoring;
using DiscLock.Linux.Native;
using DiscLock.Scsi;

namespace DiscLock.Linux.Devices;

/// <summary>What the kernel's locks on a device do while they last.</summary>
internal sealed partial class DeviceLocks : IMonitored
{
    private DeviceMonitor? monitor;
    private LossMonitor? loss;
    private int claimingJobs;

    public DeviceMonitor Monitor => monitor!;

    public bool NeedsMonitor => !isJoined || Claims.Count > 0;

    public Predicate<int>? IsOfJob { get; private set; }

    public List<Claim> Claims => claims.All;

    public List<LendableFlock> Flocks { get; } = new(1);

    public Door? Door { get; private set; }

    public List<string> WatchedPaths => [.. drive.Nodes.Select(node => node.Path), .. drive.Given is null ? [] : new[] { drive.Given }];

    public IScsiTarget Target => Device.IsOptical ? new HolderTarget(drive, file!, Door) : drive.TargetOf(file!);

    /// <summary>Whether the holder itself uses the drive, and not only a job that opens it anew.</summary>
    private bool IsForHolder => !options.ForCommand && options.OwnerPid is null;

    public CancellationToken WatchForLoss() => loss!.Token;

    public bool Blocks(Claim claim, NodeId node) =>
        claim.Node == node || (claim.Node.Type == Statx.Block && node.Type == Statx.Block && (Device.Volumes.Contains(node.Device) || drive.WholeDisk?.Device.Id == node));

    public bool IsFlocked(NodeId node) => node == Device.Id || node == drive.WholeDisk?.Device.Id;

    public LastClose? NewLastClose() => Device.IsBlock ? new(drive, file!, Door, () => 1 + Claims.Count(claim => !claim.IsLent)) : null;

    public void NoteChange() => Changed?.Invoke();

    public Action? ClaimForJob()
    {
        bool taken = false;
        Monitor.Guarded(() =>
        {
            taken = claimingJobs > 0 || TakeClaimsLate();
            claimingJobs += taken ? 1 : 0;
        });
        return taken ? () => Monitor.Guarded(EndJobsClaim) : null;
    }

    private bool TakeClaimsLate()
    {
        if (Device.IsBlock && claims.TryTake(writable: true, out _))
        {
            claims.Grade();
        }
        else if (!Device.IsBlock && drive.TryOpen(writable: true, 0, out _) is { } generic)
        {
            claims.Adopt(generic, isFlocked: false);
        }
        else
        {
            warnings.Add($"mounts and exclusive opens of {drive.Path} are not kept out: it is mounted, or another program has claimed it");
            return false;
        }

        NoteChange();
        return true;
    }

    private void EndJobsClaim()
    {
        claimingJobs--;
        if (claimingJobs == 0)
        {
            claims.Release(beforeClosing: NoteChange);
        }
    }

    private void BeginServing()
    {
        monitor = new DeviceMonitor(drive, this, warnings, sync);
        loss = new LossMonitor(WaitForLoss);
        if (enforcement is not null)
        {
            // Once the drive is unplugged, another device may get its numbers.
            WatchForLoss();
        }

        if (!NeedsMonitor)
        {
            return;
        }

        if (Device.IsOptical && Device.IsBlock)
        {
            Door = new Door(file!, drive.TargetOf(file!)) { IsHolders = IsForHolder };
            Door.TakeOver(stopsPolling: claims.Protection.HasFlag(Protection.MediaPolling));
        }

        if (IsForHolder && !Device.IsOptical)
        {
            MonitorStarter.StartSoon(Monitor);
        }
        else
        {
            // Catching up late would mean sending the drive commands for nothing.
            Monitor.Watch(isLate: false);

            // A keeper starts the thread while it waits for its command to start.
            if (!options.ForCommand)
            {
                Monitor.Start();
            }
        }
    }

    private void EndServing()
    {
        loss?.Dispose();
        monitor?.End();
        if (file is { IsClosed: false })
        {
            Door?.GiveBack(relock: !isJoined);
        }
    }

    private bool WaitForLoss(CancellationToken ended)
    {
        bool isLost = DriveLoss.Wait(drive, ended);
        if (isLost && enforcement is not null)
        {
            Monitor.Guarded(enforcement.Detach);
        }

        return isLost;
    }
}
