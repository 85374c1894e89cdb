using System.Text;

namespace DiscLock.Tests.Support;

/// <summary>The request's bytes, built apart from the product's own layouts.</summary>
public static class Request
{
    public const uint Code = 0x2C05C;

    public static byte[] Query => new byte[8];

    public static byte[] Lock(string name, uint flags = 0) => [1, 0, 0, 0, .. BitConverter.GetBytes(flags), .. Encoding.Latin1.GetBytes(name.PadRight(64, '\0'))];

    public static byte[] Unlock(uint flags = 0) => [2, 0, 0, 0, .. BitConverter.GetBytes(flags)];

    public static byte[] State(string name) => [name is null ? (byte)0 : (byte)1, .. Encoding.Latin1.GetBytes((name ?? "").PadRight(64, '\0'))];

    public static NtStatus Send(this OpticalDrive drive, byte[] input, int outputLength = 0) => drive.DeviceIoControl(Code, input, new byte[outputLength]).Status;
}
