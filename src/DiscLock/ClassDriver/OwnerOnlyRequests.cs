using System.Buffers.Binary;

namespace DiscLock.ClassDriver;

/// <summary>The control requests that a locked drive denies to every handle but its owner's.</summary>
internal static class OwnerOnlyRequests
{
    private const uint ScsiGetAddress = 0x041018;
    private const uint StorageGetHotplugInfo = 0x2D0C14;
    private const uint StorageGetDeviceNumber = 0x2D1080;
    private const uint StorageGetMediaTypesEx = 0x2D0C04;
    private const uint CdromGetInquiryData = 0x024064;
    private const uint StorageQueryProperty = 0x2D1400;

    private const uint CdRom = 0x02, Controller = 0x04, Disk = 0x07, MassStorage = 0x2D, Dvd = 0x33;

    private const int StandardQuery = 0, ExistsQuery = 1;
    private const int DeviceProperty = 0, AdapterProperty = 1;

    public static bool Contains(uint code, ReadOnlySpan<byte> input) => code switch
    {
        ScsiGetAddress or StorageGetHotplugInfo or StorageGetDeviceNumber or StorageGetMediaTypesEx or CdromGetInquiryData => false,
        StorageQueryProperty => !IsAnsweredFromCache(input),
        _ => (code >> 16) is CdRom or Controller or Disk or MassStorage or Dvd,
    };

    private static bool IsAnsweredFromCache(ReadOnlySpan<byte> query)
    {
        if (query.Length < 8)
        {
            return false;
        }

        int propertyId = BinaryPrimitives.ReadInt32LittleEndian(query);
        int queryType = BinaryPrimitives.ReadInt32LittleEndian(query[4..]);
        return queryType == ExistsQuery || (queryType == StandardQuery && propertyId is DeviceProperty or AdapterProperty);
    }
}
