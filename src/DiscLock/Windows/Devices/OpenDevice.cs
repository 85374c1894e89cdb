using System.Text;
using DiscLock.Protocol;
using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Devices;

/// <summary>
/// A drive opened for reading and writing, as the request demands. Such an open makes Windows mount
/// a file system, if only RAW, and the driver refuses to lock over one. So a mount that was not
/// there before, or is RAW, does not count as one, and is taken away again.
/// </summary>
internal sealed unsafe class OpenDevice : IDisposable
{
    private readonly CdRom drive;
    private readonly bool hadVolume;
    private bool kept;

    private OpenDevice(CdRom drive, SafeFileHandle handle, bool hadVolume)
    {
        this.drive = drive;
        this.hadVolume = hadVolume;
        Handle = handle;
    }

    public SafeFileHandle Handle { get; }

    /// <summary>Whether a real file system was mounted before our open.</summary>
    public bool IsMounted => hadVolume && Label is not null;

    /// <summary>The mounted file system's label, or null where there is none but RAW.</summary>
    public string? Label
    {
        get
        {
            const int Size = 261;
            char* label = stackalloc char[Size], fileSystem = stackalloc char[Size];
            _ = SetThreadErrorMode(SEM_FAILCRITICALERRORS, out uint before);
            bool known = GetVolumeInformationByHandleW(Handle, label, Size, null, null, null, fileSystem, Size) != 0;
            _ = SetThreadErrorMode(before, out _);
            return known && new string(fileSystem) != "RAW" ? new string(label) : null;
        }
    }

    public static OpenDevice? TryOpen(CdRom drive, out int error)
    {
        bool hadVolume = drive.HasVolume;
        return Handles.Open(drive.DevicePath, GENERIC_READ | GENERIC_WRITE, FILE_SHARE_READ | FILE_SHARE_WRITE, out error) is { } handle ? new(drive, handle, hadVolume) : null;
    }

    /// <summary>Asks the driver. <paramref name="holder"/> is null when the drive is not locked.</summary>
    public IoResult Query(out string? holder)
    {
        byte[] state = new byte[ExclusiveAccess.LockStateSize];
        IoResult result = CdRom.Control(Handle, ExclusiveAccess.ControlCode, ExclusiveAccess.Request(ExclusiveAccess.QueryState), state);
        holder = result.IsSuccess && state[0] != 0 ? Encoding.Latin1.GetString(ExclusiveAccess.NameIn(state.AsSpan(1))) : null;
        return result;
    }

    /// <summary>Sends a lock request, and again after a dismount if only a mount that does not count, or is to go, was in the way.</summary>
    public IoResult Lock(ReadOnlySpan<byte> request, bool unmount)
    {
        IoResult result = CdRom.Control(Handle, ExclusiveAccess.ControlCode, request, []);
        if (result.Status != NtStatus.InvalidDeviceState || (IsMounted && !unmount))
        {
            return result;
        }

        if (Query(out string? holder).IsSuccess && holder is not null)
        {
            return new(NtStatus.AccessDenied);
        }

        // The volume may count as mounted until this handle closes, but nobody can be using it now.
        byte[] overVolume = request.ToArray();
        overVolume[4] |= (byte)ExclusiveAccess.IgnoreVolume;
        Dismount(() => result = CdRom.Control(Handle, ExclusiveAccess.ControlCode, overVolume, []));
        return result;
    }

    /// <summary>False when files on the volume are open. It is never forced.</summary>
    /// <param name="meanwhile">What to do before anyone can mount it again.</param>
    public bool Dismount(Action? meanwhile = null)
    {
        if (!FileSystemControl(FSCTL_LOCK_VOLUME))
        {
            return false;
        }

        // The outcome counts too: Wine reports failure after a driver has dismounted.
        bool dismounted = FileSystemControl(FSCTL_DISMOUNT_VOLUME) || !drive.HasVolume;
        if (dismounted)
        {
            meanwhile?.Invoke();
        }

        // While the volume is locked, nobody can open the drive to ask for our name.
        FileSystemControl(FSCTL_UNLOCK_VOLUME);
        return dismounted;
    }

    /// <summary>Hands the open handle over to the caller.</summary>
    public SafeFileHandle Keep()
    {
        kept = true;
        return Handle;
    }

    public void Dispose()
    {
        if (kept)
        {
            return;
        }

        // Otherwise merely looking would make the next lock fail as "mounted".
        if (!hadVolume && drive.HasVolume && Query(out string? holder).IsSuccess && holder is null && Label is not null)
        {
            Dismount();
        }

        Handle.Dispose();
    }

    private bool FileSystemControl(uint code) => DeviceIoControl(Handle, code, null, 0, null, 0, out _, 0) != 0;
}
