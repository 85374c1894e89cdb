using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Storage;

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

    /// <summary>Dismounts, unless files are open. Alone, the second request would force it.</summary>
    /// <param name="send">Returns a request's error, or 0. Only a denied dismount has failed: the file system may have been on its way out already.</param>
    public static bool LockAndDismount(Func<uint, int> send) => send(FSCTL_LOCK_VOLUME) == 0 && send(FSCTL_DISMOUNT_VOLUME) != ERROR_ACCESS_DENIED;

    /// <summary>Null if the disc is in use. Until the result is closed, nobody can mount the disc again, and the driver still counts it as mounted.</summary>
    /// <param name="isLocked">Whether the cause is another program's lock on the volume.</param>
    public SafeFileHandle? TryDismount(out bool isLocked)
    {
        using var volume = new Owned<SafeFileHandle>(Open(out isLocked));
        bool isDone = volume.Value is { } open && LockAndDismount(code => DeviceIoControl(open, code, null, 0, null, 0, out _, 0) != 0 ? 0 : Errors.Last);
        return isDone ? volume.Keep() : null;
    }

    /// <summary>Only a refused open shows a volume lock. Only a mounted volume can have one, and to open any other would mount it.</summary>
    public bool IsLocked()
    {
        bool isLocked = false;
        using SafeFileHandle? volume = IsMounted == false ? null : Open(out isLocked);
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
