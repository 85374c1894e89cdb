namespace DiscLock.Core;

/// <summary>One open handle on a back end. Callers hold <see cref="Gate"/> around everything but <see cref="Describe"/> and <see cref="Watch"/>.</summary>
/// <param name="path">How the drive is shown.</param>
/// <param name="key">Equal for all spellings of one drive. Several drives are locked in this order.</param>
/// <param name="gate">Shared by all handles whose state is shared in memory.</param>
internal abstract class DriveHandle(string path, string key, DeviceGate gate) : IDisposable
{
    public string Path => path;

    public string Key => key;

    public DeviceGate Gate => gate;

    /// <summary>The lock that this handle holds.</summary>
    public abstract Claim? Claim { get; }

    public abstract IoResult Control(uint code, ReadOnlySpan<byte> input, Span<byte> output);

    public abstract IoResult Read(long firstSector, Span<byte> buffer);

    public abstract LockState Query();

    /// <summary>The refusal that a DiscLock holder would cause, found without taking anything.</summary>
    public abstract Refusal? Peek();

    /// <summary>One attempt. Null means that <see cref="Claim"/> is set.</summary>
    public abstract Refusal? TryLock(string name, LockOptions options);

    /// <summary>Releases the lock if this handle holds it.</summary>
    public abstract void Unlock();

    public virtual void Dispose() => Unlock();

    public abstract DriveStatus Describe(Survey survey);

    public abstract IEventSource Watch();
}
