namespace DiscLock;

/// <summary>Which way a SCSI command's data goes.</summary>
public enum ScsiDirection
{
    /// <summary>The command has no data.</summary>
    None,

    /// <summary>From the drive.</summary>
    In,

    /// <summary>To the drive.</summary>
    Out,
}
