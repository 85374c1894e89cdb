using System.Buffers.Binary;
using System.Text;

namespace DiscLock.Protocol;

/// <summary>The control code and the three little-endian layouts of <c>IOCTL_CDROM_EXCLUSIVE_ACCESS</c>.</summary>
internal static class ExclusiveAccess
{
    public const uint ControlCode = 0x0002C05C;

    public const int QueryState = 0;
    public const int LockDevice = 1;
    public const int UnlockDevice = 2;

    public const uint IgnoreVolume = 1;
    public const uint NoMediaNotifications = 2;

    public const int CallerLength = 64;
    public const int AccessSize = 8;
    public const int LockSize = AccessSize + CallerLength;
    public const int LockStateSize = 1 + CallerLength;

    public static int RequestType(ReadOnlySpan<byte> access) => BinaryPrimitives.ReadInt32LittleEndian(access);

    public static bool HasFlag(ReadOnlySpan<byte> access, uint flag) =>
        (BinaryPrimitives.ReadUInt32LittleEndian(access[4..]) & flag) != 0;

    /// <summary>The bytes before the NUL, or nothing when the field has no NUL.</summary>
    public static ReadOnlySpan<byte> NameIn(ReadOnlySpan<byte> field) =>
        field[..Math.Max(field[..CallerLength].IndexOf((byte)0), 0)];

    public static byte[] Request(int requestType, uint flags = 0, string callerName = "")
    {
        byte[] request = new byte[requestType == LockDevice ? LockSize : AccessSize];
        BinaryPrimitives.WriteInt32LittleEndian(request, requestType);
        BinaryPrimitives.WriteUInt32LittleEndian(request.AsSpan(4), flags);
        Encoding.ASCII.GetBytes(callerName, request.AsSpan(AccessSize));
        return request;
    }
}
