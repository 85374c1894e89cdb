namespace DiscLock;

/// <summary>The <c>NTSTATUS</c> of a request. A Windows driver may return values that are not named here.</summary>
public enum NtStatus : uint
{
    /// <summary>The request succeeded.</summary>
    Success = 0,

    /// <summary>The input is too short.</summary>
    InfoLengthMismatch = 0xC0000004,

    /// <summary>There is no file object, or the lock belongs to another one.</summary>
    InvalidHandle = 0xC0000008,

    /// <summary>The request type, the caller name or a sector range is invalid.</summary>
    InvalidParameter = 0xC000000D,

    /// <summary>The request is not served, came above passive level, or unlocks a drive that is not locked.</summary>
    InvalidDeviceRequest = 0xC0000010,

    /// <summary>There is no disc in the drive.</summary>
    NoMediaInDevice = 0xC0000013,

    /// <summary>The drive is locked, or the caller may not use it.</summary>
    AccessDenied = 0xC0000022,

    /// <summary>The output is too short.</summary>
    BufferTooSmall = 0xC0000023,

    /// <summary>The drive is gone.</summary>
    DeviceNotConnected = 0xC000009D,

    /// <summary>This system cannot do what was asked.</summary>
    NotSupported = 0xC00000BB,

    /// <summary>A file system is mounted.</summary>
    InvalidDeviceState = 0xC0000184,

    /// <summary>The drive or the system reported an error.</summary>
    IoDeviceError = 0xC0000185,
}
