using System.Text;
using DiscLock.Backend;

namespace DiscLock.ClassDriver;

/// <summary>A handle on a back end that has no driver of its own, and so answers by <see cref="Rules"/>.</summary>
internal sealed class RuledHandle(IRuledDrive drive) : IDriveHandle
{
    public IRuledDrive Drive => drive;

    public string Path => drive.Path;

    public string Key => drive.Key;

    public string? FormerKey => drive.FormerKey;

    public RequestSerializer Requests => drive.Requests;

    public TimeProvider? OwnClock => drive.OwnClock;

    public HeldLock? Held => drive.Held;

    public IoResult Control(uint code, ReadOnlySpan<byte> input, Span<byte> output) => Dispatch(code, input, output, irql: 0);

    public IoResult Dispatch(uint code, ReadOnlySpan<byte> input, Span<byte> output, byte irql)
    {
        if (!drive.IsPresent)
        {
            return new(NtStatus.DeviceNotConnected);
        }

        Backoff backoff = default;
        while (true)
        {
            Answer answer = Rules.Dispatch(drive, code, input, output, irql);
            if (answer.Refusal is not { } refusal || !backoff.IsWithinGrace(refusal))
            {
                return new(answer.Status, answer.Information);
            }

            Thread.Sleep(backoff.NextLook(refusal));
        }
    }

    public Refusal? TryLock(string name, LockOptions options)
    {
        if (drive.Vet(options) is { } hopeless)
        {
            return hopeless;
        }

        if (!drive.IsPresent)
        {
            return Refusal.Unplugged(Path);
        }

        byte[] callerName = Encoding.ASCII.GetBytes(name);
        Answer answer = Rules.Lock(drive, callerName, options);
        if (answer.Status != NtStatus.InvalidDeviceState)
        {
            return Explain(answer);
        }

        // Unlike the raw request, this reports a holder before a mount: its disc is not ours to unmount.
        if (drive.Peek() is { } holder)
        {
            return holder;
        }

        // Nor is a disc that the caller has no use for.
        if (options.DiscKinds is not null && drive.ExamineMounted(options) is { } otherKind)
        {
            return otherKind;
        }

        if (!options.Unmount)
        {
            return Explain(answer);
        }

        if (drive.Unmount(options) is { } stillMounted)
        {
            return stillMounted;
        }

        return Explain(Rules.Lock(drive, callerName, options));
    }

    public void Unlock()
    {
        if (drive.HoldsLock)
        {
            Rules.Unlock(drive, quiet: false);
        }
    }

    public IoResult Read(long firstSector, Span<byte> buffer)
    {
        if (!drive.IsPresent)
        {
            return new(NtStatus.DeviceNotConnected);
        }

        return drive.IsLockedOut ? new(NtStatus.AccessDenied) : drive.ReadDisc(firstSector, buffer);
    }

    public LockState Query() => drive.Query();

    public Refusal? Peek() => drive.Peek();

    public Refusal? Vet(LockOptions options) => drive.Vet(options);

    public IWaitQueue OpenQueue() => drive.OpenQueue();

    public UnlockResult UnlockEnclosing() => drive.UnlockEnclosing();

    public DriveStatus Describe(ScanCache scans) => drive.Describe(scans);

    public IEventSource Watch() => drive.Watch();

    public IDiscSensor? SenseDisc() => drive.SenseDisc();

    public DriveIdentity? Identify() => drive.Identify();

    public void Dispose()
    {
        Unlock();
        drive.Dispose();
    }

    private Refusal? Explain(Answer answer) => answer switch
    {
        { Status: NtStatus.Success } => null,
        { Refusal: { } refusal } => refusal,
        { Status: NtStatus.InvalidDeviceState } => drive.MountedRefusal(),
        _ => Peek() ?? Refusal.Locked(Path, Query().Owner),
    };
}
