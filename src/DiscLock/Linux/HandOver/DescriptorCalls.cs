using DiscLock.Linux.Drives;
using DiscLock.Linux.Monitoring;
using DiscLock.Linux.Native;

namespace DiscLock.Linux.HandOver;

/// <summary>The calls on an open drive that would fail only because we have it open too.</summary>
internal sealed class DescriptorCalls(JobDevices devices)
{
    public void Flock(StoppedCall call)
    {
        NodeId? node = call.Caller.NodeAt((int)call.Argument(0));
        if (node is { } open && devices.All.Any(held => held.Device.IsFlocked(open)))
        {
            // Our flock already gives the job what it asks for, and is not the job's to release.
            call.Succeed();
            return;
        }

        if (node is not null || (call.Argument(1) & Libc.LOCK_UN) != 0 || call.Caller.IsInSight)
        {
            call.Continue();
            return;
        }

        // If it means the drive, it would wait for us for ever.
        var progress = new CallProgress(call);
        try
        {
            foreach ((PublishedLock held, IMonitored device) in devices.All)
            {
                device.Monitor.GiveUpFlocks(new Borrower(call.Caller.Tid, progress.IsDone, held.Includes));
            }
        }
        finally
        {
            progress.Continue();
        }
    }

    /// <summary><c>CDROM_LOCKDOOR</c>. The kernel lets an ordinary user unlock the door only as the drive's sole user.</summary>
    public void LockDoor(StoppedCall call)
    {
        NodeId? node = call.Caller.NodeAt((int)call.Argument(0));
        (PublishedLock? held, IMonitored? device) = devices.All.FirstOrDefault(each => each.Lock.Drive.Nodes[0].Id == node);
        bool isDone = false;
        if (device?.Door is { } door)
        {
            device.Monitor.Guarded(() =>
            {
                if (call.Argument(2) != 0)
                {
                    door.StaysLocked = true;
                }
                else if (!held.Drive.IsMounted)
                {
                    door.UnlockForJob();
                    isDone = true;
                }
            });
        }

        if (isDone)
        {
            call.Succeed();
        }
        else
        {
            call.Continue();
        }
    }
}
