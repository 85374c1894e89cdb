using DiscLock.Core;
using DiscLock.Linux.Native;
using DiscLock.Linux.Publishing;
using DiscLock.Scsi;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Devices;

/// <summary>A lock on a block device.</summary>
internal sealed class DeviceClaim(DeviceHandle drive, LockOptions options) : PublishedClaim(options)
{
    private static readonly TimeSpan FlockRetry = TimeSpan.FromMilliseconds(100);

    private readonly Lock sync = new();
    private LossMonitor? loss;
    private Enforcement? enforcement;
    private bool released;

    /// <summary>The open <c>sg</c> node.</summary>
    public SafeFileHandle? Generic { get; set; }

    public override CancellationToken Lost
    {
        get
        {
            lock (sync)
            {
                return released && loss is null ? CancellationToken.None : (loss ??= new LossMonitor(WaitForLoss)).Token;
            }
        }
    }

    public override IScsiTarget Target => drive.Device.IsOptical ? new SgTarget(drive.Path, Handle) : AsFile(drive.Path);

    public override List<SafeFileHandle> Inheritance
    {
        get
        {
            List<SafeFileHandle> all = base.Inheritance;
            all.AddRange(Generic is null ? [] : [Generic]);
            all.AddRange(enforcement is null ? [] : [enforcement.Link]);
            return all;
        }
    }

    public void Enforce(Enforcement attached)
    {
        enforcement = attached;
        Protection |= Protection.AllAccess;

        // Watches for unplugging, since another device may then get these numbers.
        _ = Lost;
    }

    /// <summary>Takes the exclusive flock as soon as the udev worker that started us lets go of its shared one.</summary>
    public void TakeFlockWhenFree() => OwnThread.Start("disclock-flock", () =>
    {
        while (true)
        {
            lock (sync)
            {
                if (released || Handle.IsClosed || flock(Handle, LOCK_EX | LOCK_NB) == 0)
                {
                    return;
                }
            }

            Thread.Sleep(FlockRetry);
        }
    });

    protected override void ReleaseKernelLocks(bool revoke)
    {
        lock (sync)
        {
            released = true;
            loss?.Dispose();
            enforcement?.End(revoke);
            Generic?.Dispose();
            if (revoke && File is { IsClosed: false })
            {
                flock(File, LOCK_UN);
            }
        }
    }

    private bool WaitForLoss(CancellationToken ended)
    {
        using (var wakeup = new PollWakeup())
        {
            wakeup.On(ended);
            Uevents.WakeOnRemoval(wakeup, drive.Device);
            wakeup.Wait();
        }

        lock (sync)
        {
            if (released || drive.Device.IsPresent)
            {
                return false;
            }

            enforcement?.Detach();
            return true;
        }
    }
}
