using System.Runtime.InteropServices;

namespace DiscLock.Windows.Native;

// tests/windows checks the size of each of these, and the offset of each field, against Microsoft's headers.

[StructLayout(LayoutKind.Sequential)]
internal struct IO_STATUS_BLOCK
{
    public nint Status;
    public nint Information;
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct UNICODE_STRING
{
    public ushort Length, MaximumLength;
    public char* Buffer;

    public readonly ReadOnlySpan<char> Text => new(Buffer, Length / sizeof(char));
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct OBJECT_ATTRIBUTES
{
    public int Length;
    public nint RootDirectory;
    public UNICODE_STRING* ObjectName;
    public uint Attributes;
    public nint SecurityDescriptor, SecurityQualityOfService;
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct SECURITY_ATTRIBUTES
{
    public int nLength;
    public void* lpSecurityDescriptor;
    public int bInheritHandle;
}

[StructLayout(LayoutKind.Sequential, Pack = 4)]
internal struct BY_HANDLE_FILE_INFORMATION
{
    public uint dwFileAttributes;
    public long ftCreationTime, ftLastAccessTime, ftLastWriteTime;
    public uint dwVolumeSerialNumber, nFileSizeHigh, nFileSizeLow, nNumberOfLinks, nFileIndexHigh, nFileIndexLow;
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct SCSI_PASS_THROUGH
{
    public ushort Length;
    public byte ScsiStatus, PathId, TargetId, Lun, CdbLength, SenseInfoLength, DataIn;
    public int DataTransferLength, TimeOutValue;
    public nint DataBufferOffset;
    public int SenseInfoOffset;
    public fixed byte Cdb[16];
}

[StructLayout(LayoutKind.Sequential, Size = 40)]
internal struct STORAGE_DEVICE_DESCRIPTOR
{
    public uint Version, Size;
    public byte DeviceType, DeviceTypeModifier, RemovableMedia, CommandQueueing;
    public int VendorIdOffset, ProductIdOffset, ProductRevisionOffset, SerialNumberOffset;
}

[StructLayout(LayoutKind.Sequential, Size = 32)]
internal struct STORAGE_ADAPTER_DESCRIPTOR
{
    public uint Version, Size, MaximumTransferLength;
}

[StructLayout(LayoutKind.Sequential)]
internal struct STORAGE_DEVICE_NUMBER
{
    public uint DeviceType;
    public int DeviceNumber, PartitionNumber;
}

[StructLayout(LayoutKind.Sequential)]
internal struct SP_DEVICE_INTERFACE_DATA
{
    public int cbSize;
    public Guid InterfaceClassGuid;
    public uint Flags;
    public nint Reserved;
}

[StructLayout(LayoutKind.Sequential)]
internal struct STARTUPINFOW
{
    public int cb;
    public nint lpReserved, lpDesktop, lpTitle;
    public uint dwX, dwY, dwXSize, dwYSize, dwXCountChars, dwYCountChars, dwFillAttribute, dwFlags;
    public ushort wShowWindow, cbReserved2;
    public nint lpReserved2, hStdInput, hStdOutput, hStdError;
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct STARTUPINFOEXW
{
    public STARTUPINFOW StartupInfo;
    public void* lpAttributeList;
}

[StructLayout(LayoutKind.Sequential)]
internal struct PROCESS_INFORMATION
{
    public nint hProcess, hThread;
    public int dwProcessId, dwThreadId;
}

[StructLayout(LayoutKind.Sequential)]
internal struct JOBOBJECT_BASIC_LIMIT_INFORMATION
{
    public long PerProcessUserTimeLimit, PerJobUserTimeLimit;
    public uint LimitFlags;
    public nint MinimumWorkingSetSize, MaximumWorkingSetSize;
    public uint ActiveProcessLimit;
    public nint Affinity;
    public uint PriorityClass, SchedulingClass;
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct JOBOBJECT_EXTENDED_LIMIT_INFORMATION
{
    public JOBOBJECT_BASIC_LIMIT_INFORMATION BasicLimitInformation;
    public fixed ulong IoInfo[6];
    public nint ProcessMemoryLimit, JobMemoryLimit, PeakProcessMemoryUsed, PeakJobMemoryUsed;
}
