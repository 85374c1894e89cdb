using DiscLock.Backend;

namespace DiscLock.ClassDriver;

/// <summary>What a back end without a driver of its own gives a <see cref="RuledHandle"/>, beyond what the rules ask.</summary>
internal interface IRuledDrive : IFileObject, IDisposable
{
    /// <inheritdoc cref="IDriveHandle.Path"/>
    string Path { get; }

    /// <inheritdoc cref="IDriveHandle.Key"/>
    string Key { get; }

    /// <inheritdoc cref="IDriveHandle.FormerKey"/>
    string? FormerKey => null;

    /// <inheritdoc cref="IDriveHandle.Requests"/>
    RequestSerializer Requests { get; }

    /// <inheritdoc cref="IDriveHandle.OwnClock"/>
    TimeProvider? OwnClock => null;

    /// <inheritdoc cref="IDriveHandle.Held"/>
    HeldLock? Held { get; }

    /// <summary>False once the drive is unplugged.</summary>
    bool IsPresent { get; }

    /// <summary>Says at once what no wait can mend: a missing permission, or an option that does not apply.</summary>
    Refusal? Vet(LockOptions options);

    /// <inheritdoc cref="IDriveHandle.Peek"/>
    Refusal? Peek();

    /// <inheritdoc cref="IDriveHandle.OpenQueue"/>
    IWaitQueue OpenQueue();

    /// <inheritdoc cref="IDriveHandle.UnlockEnclosing"/>
    UnlockResult UnlockEnclosing();

    Refusal MountedRefusal();

    /// <summary>Refuses a mounted disc that is not one of <see cref="LockOptions.DiscKinds"/>.</summary>
    Refusal? ExamineMounted(LockOptions options) => null;

    /// <summary>Removes every mount, or says why not.</summary>
    Refusal? Unmount(LockOptions options);

    IoResult ReadDisc(long firstSector, Span<byte> buffer);

    LockState Query();

    DriveStatus Describe(ScanCache scans);

    IEventSource Watch();

    /// <inheritdoc cref="IDriveHandle.SenseDisc"/>
    IDiscSensor? SenseDisc() => null;

    DriveIdentity? Identify() => null;
}
