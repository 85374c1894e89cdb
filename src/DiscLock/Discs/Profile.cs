namespace DiscLock.Discs;

/// <summary>The type of disc that GET CONFIGURATION reports, or 0 for none.</summary>
internal readonly record struct Profile(int Number)
{
    public const int CdRom = 0x08, CdR = 0x09, CdRw = 0x0A;
    public const int DvdRom = 0x10, DvdRam = 0x12, DvdRwRestricted = 0x13, DvdPlusRw = 0x1A, DvdPlusR = 0x1B, DvdPlusRwDual = 0x2A, DvdPlusRDual = 0x2B;
    public const int BdRom = 0x40, BdR = 0x41, BdRe = 0x43;

    public DiscMedium Medium => Number switch
    {
        >= CdRom and <= CdRw => DiscMedium.Cd,
        (>= DvdRom and <= DvdPlusR) or DvdPlusRwDual or DvdPlusRDual => DiscMedium.Dvd,
        >= BdRom and <= BdRe => DiscMedium.Bd,
        _ => DiscMedium.Unknown,
    };

    /// <summary>Such a disc is never blank, though some emulated drives say so.</summary>
    public bool IsPressed => Number is CdRom or DvdRom or BdRom;

    /// <summary>A CD-R, a DVD-R of one or two layers, a DVD+R, or a BD-R in either recording mode.</summary>
    public bool IsWriteOnce => Number is CdR or 0x11 or 0x15 or 0x16 or DvdPlusR or DvdPlusRDual or BdR or 0x42;

    public bool IsPressedBd => Number == BdRom;

    public bool IsRestrictedOverwrite => Number == DvdRwRestricted;

    public bool IsOverwritable => Number is DvdRam or DvdRwRestricted or DvdPlusRw or DvdPlusRwDual or BdRe;
}
