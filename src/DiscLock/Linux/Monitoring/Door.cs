using System.Buffers.Binary;
using DiscLock.Linux.Native;
using DiscLock.Scsi;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Monitoring;

/// <summary>
/// Keeps a drive's door free while the job does not use it. The kernel would free it at the last close, which ours
/// prevents. udev keeps it locked and serves the button itself, which it cannot do under our lock.
/// </summary>
/// <param name="file">The open block node.</param>
/// <param name="target">The same, for SCSI commands.</param>
internal sealed unsafe class Door(SafeFileHandle file, IScsiTarget target)
{
    private const byte GetEventStatus = 0x4A, MediaClass = 4, EjectRequest = 1;
    private const int MostEvents = 8;

    // The kernel's size of a CD can include the gap after its last track.
    private const int SizeSlack = 150;

    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(10);

    private bool wasLockedByUdev, servesButton, mayHavePress;

    /// <summary>Whether the job's last close left the drive with no ready disc.</summary>
    private bool wasLeftUnready;

    /// <summary>Whether the job or the holder has asked for it to stay locked.</summary>
    public bool StaysLocked { get; set; }

    /// <summary>Whether the holder uses the drive through the lock's own descriptor. It can then lock the door unseen, so no close frees that.</summary>
    public bool IsHolders { get; set; }

    /// <summary>Whether we took the drive's word of a change of disc, which the kernel and udev then may never hear.</summary>
    public bool HidChange { get; private set; }

    /// <summary>Whether the drive has been found empty, as after the job's own eject.</summary>
    public bool WasSeenEmpty { get; private set; }

    /// <param name="stopsPolling">Whether the kernel cannot hear the button. Otherwise a press on a locked door would wait in udev's queue.</param>
    public void TakeOver(bool stopsPolling)
    {
        // udev turns the kernel's own locking off. So does an administrator who wants the door never locked.
        int options = ioctl(file, CDROM_SET_OPTIONS, null);
        wasLockedByUdev = options >= 0 && (options & CDO_LOCK) == 0 && Files.ReadText("/proc/sys/dev/cdrom/lock")?.Trim() != "0";
        servesButton = stopsPolling;
        if (!wasLockedByUdev)
        {
            return;
        }

        Unlock();
        LetOpensLock();
    }

    /// <summary>From now on it is other programs that use the drive, and the door follows their opens and closes.</summary>
    public void FollowOthers()
    {
        if (IsHolders)
        {
            IsHolders = false;
            LetOpensLock();
        }
    }

    public void NoteOpen() => (mayHavePress, wasLeftUnready) = (servesButton, false);

    /// <summary>For a burner or ripper. Without us it would find the door locked by udev, and its open would not lock it.</summary>
    public void LockForUse()
    {
        if (wasLockedByUdev && servesButton && IsReady())
        {
            ioctl(file, SCSI_IOCTL_DOORLOCK, null);
        }
    }

    /// <summary>What the last close would have done.</summary>
    public void Free()
    {
        if (StaysLocked || IsHolders)
        {
            return;
        }

        wasLeftUnready = !Unlock();
        if (!wasLeftUnready)
        {
            ForgetPresses();
        }
    }

    /// <summary>What <c>CDROM_LOCKDOOR 0</c> does for a drive's only user.</summary>
    public void UnlockForJob()
    {
        // This fails for an ordinary user, but only after the kernel has forgotten that the door was to stay locked.
        ioctl(file, CDROM_LOCKDOOR, null);
        StaysLocked = false;
        Unlock();
    }

    /// <param name="relock">False inside another lock, which keeps the door free itself.</param>
    public void GiveBack(bool relock)
    {
        if (wasLockedByUdev && servesButton)
        {
            ioctl(file, CDROM_CLEAR_OPTIONS, (void*)CDO_LOCK);
        }

        // Asking an unready drive again could use up its only word of the next disc. udev locks the door when it hears of that.
        if (wasLeftUnready || (!wasLockedByUdev && !mayHavePress) || !IsReady())
        {
            return;
        }

        ForgetPresses();
        if (wasLockedByUdev)
        {
            ioctl(file, relock ? SCSI_IOCTL_DOORLOCK : SCSI_IOCTL_DOORUNLOCK, null);
        }
    }

    private void LetOpensLock()
    {
        if (wasLockedByUdev && servesButton && !IsHolders)
        {
            ioctl(file, CDROM_SET_OPTIONS, (void*)CDO_LOCK);
        }
    }

    // Unlike SG_IO, this and the unlock need no write permission, and the kernel notes a change of disc that they are told of.
    // SCSI_IOCTL_TEST_UNIT_READY never reaches the driver: it has the number of FIGETBSZ.
    // Of a drive that is not ready, the driver fetches one event and drops it. It then calls even an unreadable disc ready.
    private bool IsReady()
    {
        int status = ioctl(file, CDROM_DRIVE_STATUS, (void*)CDSL_CURRENT);
        WasSeenEmpty |= status is CDS_NO_DISC or CDS_TRAY_OPEN;
        return status == CDS_DISC_OK;
    }

    /// <summary>Returns whether there is a disc.</summary>
    private bool Unlock()
    {
        // A drive answers the first command after a change of disc only with that news.
        bool isReady = IsReady();
        ioctl(file, SCSI_IOCTL_DOORUNLOCK, null);
        return isReady;
    }

    /// <summary>A drive remembers a press on its locked door, and udev would act on that after our release.</summary>
    private void ForgetPresses()
    {
        try
        {
            if (mayHavePress)
            {
                FetchEvents();
            }
        }
        catch (DriveLockException)
        {
            // The drive has gone.
        }

        mayHavePress = false;
    }

    private void FetchEvents()
    {
        Span<byte> capacity = stackalloc byte[8], answer = stackalloc byte[8];
        for (int fetched = 0; fetched < MostEvents; fetched++)
        {
            capacity.Clear();
            ScsiResult sized = target.Send([Mmc.ReadCapacity, 0, 0, 0, 0, 0, 0, 0, 0, 0], ScsiDirection.In, capacity, Timeout);
            wasLeftUnready = sized.SenseKey is Mmc.NotReady or Mmc.MediumError;

            // Fetching a press can fetch a change of disc in its place. That does no harm only while the kernel has the right size.
            if (!sized.IsGood || !KernelKnowsSize(sectors: BinaryPrimitives.ReadUInt32BigEndian(capacity) + 1L))
            {
                return;
            }

            answer.Clear();
            ScsiResult result = target.Send([GetEventStatus, 1, 0, 0, 1 << MediaClass, 0, 0, 0, 8, 0], ScsiDirection.In, answer, Timeout);
            int code = result.IsGood && answer[2] == MediaClass ? answer[4] & 0x0F : 0;
            if (code == 0)
            {
                return;
            }

            HidChange |= code != EjectRequest;
        }
    }

    private bool KernelKnowsSize(long sectors)
    {
        long bytes;
        return ioctl(file, BLKGETSIZE64, &bytes) == 0 && Math.Abs((bytes / Mmc.SectorSize) - sectors) <= SizeSlack;
    }
}
