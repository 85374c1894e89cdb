using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.HandOver;

/// <summary>
/// A stopped exclusive open. If it names our drive, we open that without <c>O_EXCL</c>, as the caller, and pass
/// the descriptor in. Where that would not be as good as the caller's own, we step aside.
/// </summary>
internal sealed class ExclusiveOpen(StoppedCall call, int directory, long pathAddress, int flags, ulong resolve)
{
    private const int OpenHowSize = 24;

    /// <summary>Null when the call is no exclusive open after all.</summary>
    public static ExclusiveOpen? From(StoppedCall call, JobDevices devices)
    {
        int first = call.Number == call.Calls.Open ? 0 : 1;
        long flags = call.Argument(first + 1);
        ulong resolve = 0;
        if (call.Number == SYS_openat2)
        {
            // Nearly every openat2 is of an ordinary file, so flags that cannot be read are no reason to drop the claim.
            byte[]? how = call.Caller.ReadMemory(flags, OpenHowSize);
            if (how is null && call.IsPending)
            {
                devices.Warn(static path => $"a process of the job cannot be inspected, so it is refused if it claims {path} by openat2; if it needs to, use --advisory");
            }

            (flags, resolve) = how is { Length: OpenHowSize } ? (BitConverter.ToInt64(how), BitConverter.ToUInt64(how, 16)) : (0L, 0UL);
        }

        bool isExclusive = (flags & (O_EXCL | O_CREAT | O_PATH)) == O_EXCL;
        return isExclusive ? new(call, first == 0 ? AT_FDCWD : (int)call.Argument(0), call.Argument(first), (int)flags, resolve) : null;
    }

    public void Serve(JobDevices devices)
    {
        string? text = call.Caller.ReadText(pathAddress);
        if (text == "")
        {
            call.Continue();
            return;
        }

        using CallerPath? path = text is null ? null : CallerPath.Find(call.Caller, directory, text, flags, resolve);
        bool isCertain = false;
        NodeId? node = path?.Identify(out isCertain);
        if (!isCertain)
        {
            devices.StepAside(call, node: null);
            return;
        }

        if (node is not { } named || devices.Blocking(named) is not { } device || !call.IsPending)
        {
            call.Continue();
            return;
        }

        // sg refuses to read or write a descriptor that another process has opened.
        bool isClaimOurs = device.Monitor.PrepareOpen(named);
        bool wasHandedOver = isClaimOurs && named.Type == Statx.Block && Impersonation.RunAs(call.Caller, () => HandOver(path!, named));
        if (!wasHandedOver)
        {
            devices.StepAside(call, named);
        }
    }

    /// <summary>Runs with the caller's rights, so the kernel checks both the way to the node and the node.</summary>
    private void HandOver(CallerPath path, NodeId node)
    {
        using SafeFileHandle? target = path.Open();
        if (target is null || Files.Stat(target).Id != node)
        {
            call.Continue();
            return;
        }

        // Reopening what we resolved leaves no moment for the path to be swapped.
        using SafeFileHandle? drive = Files.Open(target.ProcPath(), flags & ~(O_EXCL | O_NOFOLLOW));
        if (drive is null)
        {
            call.Fail(Errno.Last);
        }
        else
        {
            call.Return(drive, closeOnExec: (flags & O_CLOEXEC) != 0);
        }
    }
}
