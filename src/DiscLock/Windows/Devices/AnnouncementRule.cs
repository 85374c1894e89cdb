namespace DiscLock.Windows.Devices;

/// <summary>When the end of a lock announces the disc as new.</summary>
internal enum AnnouncementRule
{
    /// <summary>The library's: the driver's lock always does, as the driver has it. A turn follows <see cref="ChangeOrDismount"/>.</summary>
    Driver,

    /// <summary>The command's: if the disc was changed, written or dismounted.</summary>
    ChangeOrDismount,

    /// <summary>That of <c>each</c>. The driver counts an announcement as a new disc, which <c>each --unmount</c> would dismount again, for ever.</summary>
    Change,
}
