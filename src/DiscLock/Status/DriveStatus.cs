namespace DiscLock;

/// <summary>What the system knows of a drive and its users.</summary>
public sealed class DriveStatus
{
    /// <summary>Makes a report, as for a test.</summary>
    /// <param name="path">The drive.</param>
    /// <param name="owner">Who holds its lock, if anyone.</param>
    public DriveStatus(string path, LockOwner? owner = null)
    {
        ArgumentNullException.ThrowIfNull(path);
        Path = path;
        Owner = owner;
    }

    /// <summary>As <see cref="OpticalDrive.Path"/>.</summary>
    public string Path { get; }

    /// <summary>The state in one word.</summary>
    public DriveState State =>
        Owner is not null ? DriveState.Locked
        : Mounts.Count > 0 ? DriveState.Mounted
        : Openers.Count > 0 ? DriveState.Open
        : DriveState.Free;

    /// <summary>Who holds the lock, or null.</summary>
    public LockOwner? Owner { get; }

    /// <summary>Who waits for the drive, in the order in which they came.</summary>
    public IReadOnlyList<LockOwner> Waiters { get; init; } = [];

    /// <summary>Whether there is a disc. Null where the system does not already know.</summary>
    public bool? HasDisc { get => field ?? (Disc is null ? null : true); init; }

    /// <summary>What disc there is, without its <see cref="Disc.Fingerprint"/>. Null with no disc, and where the system does not already know.</summary>
    public Disc? Disc { get; init; }

    /// <summary>The vendor and model, where known.</summary>
    public string? Model { get; init; }

    /// <summary>An identifier that survives a restart, where the system has one.</summary>
    public string? Id { get; init; }

    /// <summary>The disc's label, where the system already knows it.</summary>
    public string? Label { get => field ?? Disc?.Label; init; }

    /// <summary>The drive's device nodes: on Linux <c>sr</c>, <c>sg</c> and <c>bsg</c>.</summary>
    public IReadOnlyList<string> Nodes { get; init; } = [];

    /// <summary>The links that lead to those nodes.</summary>
    public IReadOnlyList<string> Links { get; init; } = [];

    /// <summary>Where the disc is mounted.</summary>
    public IReadOnlyList<DriveMount> Mounts { get; init; } = [];

    /// <summary>The other processes that have a node open, whether or not they use DiscLock.</summary>
    public IReadOnlyList<DriveOpener> Openers { get; init; } = [];

    /// <summary>What could not be inspected, in words. If there is any, a free drive may have users out of sight.</summary>
    public IReadOnlyList<string> Unseen { get; init; } = [];
}
