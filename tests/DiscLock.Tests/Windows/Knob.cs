namespace DiscLock.Tests.Windows;

/// <summary>What a test can set on a drive of tests/windows/driver and, from <see cref="VolumeOpens"/> on, what that counts.</summary>
public enum Knob
{
    Mounted,
    FilesOpen,
    NoDisc,
    SpinningUp,
    Stalled,
    OpensFailUnderLock,
    ReadOnlyUser,
    LacksRequest,
    NameTaken,
    PolicyDenies,
    Shell,
    Medium,
    TrayStuck,
    VolumeOpens,
    VolumeHandles,
    Dismounts,
    McnDisables,
    Commands,
    Queued,
    Arrivals,
    Inspections,
    Verifies,
}

/// <summary>The values of <see cref="Knob.Medium"/>.</summary>
public enum TestMedium
{
    DataCd,
    AudioCd,
    BlankDvd,
    RewritableDvd,
}
