namespace DiscLock.Scsi;

/// <summary>Operation codes and sense values of the SCSI multimedia command set.</summary>
internal static class Mmc
{
    /// <summary>The bytes in a sector of a data disc.</summary>
    public const int SectorSize = 2048;

    public const byte TestUnitReady = 0x00;
    public const byte Inquiry = 0x12;
    public const byte StartStopUnit = 0x1B;
    public const byte PreventAllowMediumRemoval = 0x1E;
    public const byte ReadCapacity = 0x25;
    public const byte Read10 = 0x28;
    public const byte ReadToc = 0x43;
    public const byte GetConfiguration = 0x46;
    public const byte ReadDiscInformation = 0x51;
    public const byte Read12 = 0xA8;
    public const byte ReadDiscStructure = 0xAD;
    public const byte ReadCd = 0xBE;

    public const byte Start = 1, LoadEject = 2;

    public const byte CheckCondition = 2, Busy = 8;

    public const byte RecoveredError = 1, NotReady = 2, MediumError = 3, HardwareError = 4, IllegalRequest = 5, UnitAttention = 6;

    public const byte LogicalUnitNotReady = 0x04, BecomingReady = 0x01, StartRequired = 0x02;
    public const byte FormatInProgress = 0x04, OperationInProgress = 0x07, LongWriteInProgress = 0x08;
    public const byte UnrecoveredReadError = 0x11;
    public const byte InvalidOperationCode = 0x20;
    public const byte BlockOutOfRange = 0x21;
    public const byte InvalidFieldInCdb = 0x24;
    public const byte MediumMayHaveChanged = 0x28;
    public const byte IncompatibleMedium = 0x30;
    public const byte MediumNotPresent = 0x3A;
    public const byte LoadOrEjectFailed = 0x53;
    public const byte IllegalModeForTrack = 0x64;
}
