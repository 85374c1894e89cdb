using DiscLock.Linux.Publishing;
using DiscLock.Scsi;

namespace DiscLock.Linux.Images;

/// <summary>A lock on an image file.</summary>
internal sealed class ImageClaim(string path, LockOptions options) : PublishedClaim(options)
{
    public override CancellationToken Lost => CancellationToken.None;

    public override IScsiTarget Target => AsFile(path);

    protected override void ReleaseKernelLocks(bool revoke)
    {
        if (revoke && File is { IsClosed: false })
        {
            ImageMark.Clear(File);
        }
    }
}
