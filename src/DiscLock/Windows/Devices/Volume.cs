using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Devices;

/// <summary>The file system on a drive's disc. To open it mounts it, and makes any other program's volume lock fail meanwhile.</summary>
internal sealed unsafe class Volume(CdRom drive)
{
    private const int FileFsDeviceInformation = 4;

    public DriveMount Mount => new($@"{drive.Path}\");

    /// <summary>Whether any file system is mounted, or null where Windows does not say. The I/O manager answers this without one.</summary>
    public bool? IsMounted
    {
        get
        {
            using SafeFileHandle? device = drive.OpenForAttributes(out _);
            uint* answer = stackalloc uint[2];
            IO_STATUS_BLOCK result;
            if (device is null || NtQueryVolumeInformationFile(device, &result, answer, 8, FileFsDeviceInformation) != NtStatus.Success)
            {
                return null;
            }

            return (answer[1] & FILE_DEVICE_IS_MOUNTED) != 0;
        }
    }

    /// <summary>Dismounts through <paramref name="send"/>, unless files are open. Alone, the second request would force it.</summary>
    public static void LockAndDismount(Func<uint, bool> send)
    {
        if (send(FSCTL_LOCK_VOLUME))
        {
            send(FSCTL_DISMOUNT_VOLUME);
        }
    }

    /// <summary>
    /// Tries to dismount, and returns false if another program has locked the volume. The file system
    /// leaves only when our handle has closed, so the caller must look whether it did.
    /// </summary>
    public bool TryDismount()
    {
        using SafeFileHandle? volume = Open(out bool isLocked);
        if (volume is not null)
        {
            LockAndDismount(code => DeviceIoControl(volume, code, null, 0, null, 0, out _, 0) != 0);
        }

        return !isLocked;
    }

    /// <summary>The processes that have the volume itself open. Only such a one can have locked it.</summary>
    public List<DriveOpener> Openers() => new OpenHandles(findsImages: false, usesPrivilege: false).OnVolume(drive.Path, drive.ObjectName);

    /// <summary>Only a refused open shows a volume lock. So ask this only where <see cref="Openers"/> gives a reason to.</summary>
    public bool IsLocked()
    {
        Open(out bool isLocked)?.Dispose();
        return isLocked;
    }

    private SafeFileHandle? Open(out bool isLocked)
    {
        string path = drive.Letter is { } letter ? $@"\\.\{letter}" : drive.DevicePath;
        SafeFileHandle? volume = Handles.Open(path, GENERIC_READ, Handles.ShareReadWrite, out int error);
        isLocked = volume is null && error is ERROR_ACCESS_DENIED or ERROR_SHARING_VIOLATION;
        return volume;
    }
}
