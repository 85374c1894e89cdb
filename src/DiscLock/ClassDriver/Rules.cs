using DiscLock.Protocol;

namespace DiscLock.ClassDriver;

/// <summary>What a CD-ROM class driver answers. The order of the checks is part of the contract.</summary>
internal static class Rules
{
    private const byte PassiveLevel = 0;

    private static readonly LockOptions OverMount = new() { IgnoreMount = true };

    public static Answer Dispatch(IFileObject file, uint code, ReadOnlySpan<byte> input, Span<byte> output, byte irql)
    {
        if (code != ExclusiveAccess.ControlCode)
        {
            bool denied = OwnerOnlyRequests.Contains(code, input) && file.IsLockedOut;
            return new(denied ? NtStatus.AccessDenied : NtStatus.InvalidDeviceRequest);
        }

        if (irql > PassiveLevel)
        {
            return new(NtStatus.InvalidDeviceRequest);
        }

        if (input.Length < ExclusiveAccess.AccessSize)
        {
            return new(NtStatus.InfoLengthMismatch);
        }

        return ExclusiveAccess.RequestType(input) switch
        {
            ExclusiveAccess.QueryState => Query(file, output),
            ExclusiveAccess.LockDevice when input.Length < ExclusiveAccess.LockSize => new(NtStatus.InfoLengthMismatch),
            ExclusiveAccess.LockDevice => Lock(
                file,
                ExclusiveAccess.NameIn(input[ExclusiveAccess.AccessSize..]),
                ExclusiveAccess.HasFlag(input, ExclusiveAccess.IgnoreVolume) ? OverMount : LockOptions.Default),
            ExclusiveAccess.UnlockDevice => new(Unlock(file, ExclusiveAccess.HasFlag(input, ExclusiveAccess.NoMediaNotifications))),
            _ => new(NtStatus.InvalidParameter),
        };
    }

    public static Answer Lock(IFileObject file, ReadOnlySpan<byte> callerName, LockOptions options)
    {
        if (!file.Exists)
        {
            return new(NtStatus.InvalidHandle);
        }

        if (!CallerName.IsValid(callerName))
        {
            return new(NtStatus.InvalidParameter);
        }

        if (!options.IgnoreMount && file.IsMounted)
        {
            return new(NtStatus.InvalidDeviceState);
        }

        if (file.HoldsLock)
        {
            return new(NtStatus.AccessDenied);
        }

        Answer answer = file.Acquire(callerName, options);
        if (answer.Status == NtStatus.Success)
        {
            file.Announce(DriveEventKind.Locked);
        }

        return answer;
    }

    /// <summary>Also what the last close of the owner does, with <paramref name="quiet"/> false.</summary>
    public static NtStatus Unlock(IFileObject file, bool quiet)
    {
        if (!file.Exists)
        {
            return NtStatus.InvalidHandle;
        }

        if (!file.HoldsLock)
        {
            return file.TryGetHolder(stackalloc byte[ExclusiveAccess.CallerLength]) ? NtStatus.InvalidHandle : NtStatus.InvalidDeviceRequest;
        }

        file.Release();
        if (!quiet && file.HasDiscToAnnounce)
        {
            // The owner may have changed the disc unseen, so everyone is made to look again.
            file.Announce(DriveEventKind.MediaRemoved);
            file.Announce(DriveEventKind.MediaArrived);
        }

        file.Announce(DriveEventKind.Unlocked);
        return NtStatus.Success;
    }

    private static Answer Query(IFileObject file, Span<byte> output)
    {
        if (output.Length < ExclusiveAccess.LockStateSize)
        {
            return new(NtStatus.BufferTooSmall, ExclusiveAccess.LockStateSize);
        }

        Span<byte> state = output[..ExclusiveAccess.LockStateSize];
        state.Clear();
        state[0] = file.TryGetHolder(state[1..]) ? (byte)1 : (byte)0;
        return new(NtStatus.Success, state.Length);
    }
}
