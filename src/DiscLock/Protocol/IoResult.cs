using DiscLock.Protocol;

namespace DiscLock;

/// <summary>The answer to a raw request.</summary>
/// <param name="Status">How the request ended.</param>
/// <param name="Information">The bytes returned or, with <see cref="NtStatus.BufferTooSmall"/>, the bytes needed.</param>
public readonly record struct IoResult(NtStatus Status, int Information = 0)
{
    /// <summary>Whether <see cref="Status"/> is <see cref="NtStatus.Success"/>.</summary>
    public bool IsSuccess => Status == NtStatus.Success;

    /// <summary>What <c>GetLastError</c> says on Windows for <see cref="Status"/>.</summary>
    public int Win32Error => Status switch
    {
        NtStatus.Success => 0,
        NtStatus.InvalidDeviceRequest => 1,
        NtStatus.AccessDenied => 5,
        NtStatus.InvalidHandle => 6,
        NtStatus.NoMediaInDevice => 21,
        NtStatus.InvalidDeviceState => 22,
        NtStatus.InfoLengthMismatch => 24,
        NtStatus.NotSupported => 50,
        NtStatus.InvalidParameter => 87,
        NtStatus.BufferTooSmall => 122,
        NtStatus.IoDeviceError => 1117,
        NtStatus.DeviceNotConnected => 1167,
        _ => SystemErrors.Win32ErrorOf(Status),
    };
}
