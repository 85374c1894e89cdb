using System.Diagnostics;
using DiscLock.Backend;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Monitoring;
using DiscLock.Scsi;

namespace DiscLock.Linux.Jobs;

/// <summary>A <see cref="PublishedLock"/> as its holder uses it.</summary>
internal sealed class LinuxLock(PublishedLock published) : HeldLock, IDisposable
{
    private HostGuard? guard;

    // It has no timer, and a thread may use its token after we have ended.
    private CancellationTokenSource? ended;

    public PublishedLock Published => published;

    public override Protection Protection => published.Kernel.Protection;

    public override SafeFileHandle Handle => published.Kernel.File;

    public override CancellationToken Lost => published.Kernel.WatchForLoss();

    public override IScsiTarget Target => published.Kernel.Target;

    public override bool WasSeenEmpty => published.Kernel is IMonitored { Door.WasSeenEmpty: true };

    public static PublishedLock Behind(JobLock taken) => ((LinuxLock)taken.Held).Published;

    public override void LeaveUnused()
    {
        if (published.Kernel is IMonitored { Door: { } door } device)
        {
            device.Monitor.Guarded(door.FollowOthers);
        }
    }

    public override Process Start(ProcessStartInfo start)
    {
        LeaveUnused();
        if (guard is null)
        {
            guard = new HostGuard(published);
            ended = new CancellationTokenSource();
            BlockedRangeLocks.Watch(published, ended.Token);
        }

        Process process = HostedJob.Start(published, start);
        guard.Follow(process.Id);
        return process;
    }

    public void Dispose()
    {
        ended?.Cancel();
        guard?.Dispose();
        published.Release();
    }
}
