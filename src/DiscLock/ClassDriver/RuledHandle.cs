using System.Text;
using DiscLock.Core;

namespace DiscLock.ClassDriver;

/// <summary>A handle on a back end that has no driver of its own, and so answers by <see cref="Rules"/>.</summary>
internal abstract class RuledHandle(string path, string key, DeviceGate gate) : DriveHandle(path, key, gate), IFileObject
{
    public virtual bool Exists => true;

    public abstract bool HoldsLock { get; }

    public abstract bool IsMounted { get; }

    public abstract bool HasDisc { get; }

    // The rules ask only in order to announce it, and finding out costs system calls.
    bool IFileObject.HasDisc => Gate.HasAudience && HasDisc;

    public abstract bool IsLockedOut { get; }

    /// <summary>False once the drive is unplugged.</summary>
    protected abstract bool IsPresent { get; }

    /// <summary>The details behind the last status that <see cref="Acquire"/> refused with, where the status alone says too little.</summary>
    protected Refusal? LastRefusal { get; set; }

    public abstract bool TryGetHolder(Span<byte> callerName);

    public abstract NtStatus Acquire(ReadOnlySpan<byte> callerName, LockOptions options);

    public abstract void Release();

    public virtual void Announce(DriveEventKind kind) => Gate.Announce(kind);

    public override IoResult Control(uint code, ReadOnlySpan<byte> input, Span<byte> output) => Dispatch(code, input, output, irql: 0);

    public IoResult Dispatch(uint code, ReadOnlySpan<byte> input, Span<byte> output, byte irql)
    {
        if (!IsPresent)
        {
            return new(NtStatus.DeviceNotConnected);
        }

        Patience patience = default;
        while (true)
        {
            LastRefusal = null;
            IoResult result = Rules.Dispatch(this, code, input, output, irql);
            if (LastRefusal is not { } refusal || !patience.Lasts(refusal))
            {
                return result;
            }

            Thread.Sleep(patience.NextLook(refusal));
        }
    }

    public override Refusal? TryLock(string name, LockOptions options)
    {
        if (!IsPresent)
        {
            return Refusal.Unplugged(Path);
        }

        byte[] callerName = Encoding.ASCII.GetBytes(name);
        LastRefusal = null;
        NtStatus status = Rules.Lock(this, callerName, options);
        if (status == NtStatus.InvalidDeviceState)
        {
            // Unlike the raw request, this reports a holder before a mount: its disc is not ours to unmount.
            if ((Peek() ?? (options.Unmount ? Unmount() : LastRefusal ?? MountedRefusal())) is { } refusal)
            {
                return refusal;
            }

            LastRefusal = null;
            status = Rules.Lock(this, callerName, options);
        }

        return status switch
        {
            NtStatus.Success => null,
            NtStatus.InvalidDeviceState => LastRefusal ?? MountedRefusal(),
            _ => LastRefusal ?? Peek() ?? Refusal.Locked(Path, Query().Owner),
        };
    }

    public override void Unlock()
    {
        if (HoldsLock)
        {
            Rules.Unlock(this, quiet: false);
        }
    }

    public override IoResult Read(long firstSector, Span<byte> buffer) =>
        !IsPresent ? new(NtStatus.DeviceNotConnected)
        : IsLockedOut ? new(NtStatus.AccessDenied)
        : ReadDisc(firstSector, buffer);

    protected abstract IoResult ReadDisc(long firstSector, Span<byte> buffer);

    public virtual Refusal MountedRefusal() => Refusal.Mounted(Path, []);

    /// <summary>Removes every mount, or says why not.</summary>
    protected virtual Refusal? Unmount() => MountedRefusal();
}
