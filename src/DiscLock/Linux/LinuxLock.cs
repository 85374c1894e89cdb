using System.Diagnostics;
using DiscLock.Backend;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Jobs;
using DiscLock.Scsi;

namespace DiscLock.Linux;

/// <summary>A <see cref="PublishedLock"/> as its holder uses it.</summary>
internal sealed class LinuxLock(PublishedLock published) : HeldLock, IDisposable
{
    private HostKeeper? keeper;

    public PublishedLock Published => published;

    public override Protection Protection => published.Kernel.Protection;

    public override SafeFileHandle Handle => published.Kernel.File;

    public override CancellationToken Lost => published.Kernel.Lost;

    public override IScsiTarget Target => published.Kernel.Target;

    public override Process Start(ProcessStartInfo start)
    {
        keeper ??= new HostKeeper(published);
        Process process = HostedJob.Start(published, start);
        keeper.Follow(process.Id);
        return process;
    }

    public void Dispose()
    {
        keeper?.Dispose();
        published.Release();
    }
}
