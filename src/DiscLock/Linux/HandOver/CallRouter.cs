using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using DiscLock.Threading;

namespace DiscLock.Linux.HandOver;

/// <summary>Answers the job's stopped calls: those on a drive that we hold succeed, and all others go on untouched.</summary>
internal sealed class CallRouter
{
    private readonly JobDevices devices;
    private readonly DescriptorCalls descriptors;
    private readonly MountCalls mounts;
    private readonly NewPrograms programs;

    /// <param name="locks">The job's locks.</param>
    /// <param name="warnOfSetuid">Null where setuid programs work.</param>
    public CallRouter(List<PublishedLock> locks, Action<string>? warnOfSetuid)
    {
        devices = new JobDevices(locks);
        descriptors = new DescriptorCalls(devices);
        mounts = new MountCalls(devices);
        programs = new NewPrograms(devices, warnOfSetuid);
    }

    /// <summary>Answers calls until no process has the filter, or <paramref name="stop"/> is ready.</summary>
    public void Serve(SafeFileHandle listener, SafeFileHandle? stop = null)
    {
        StoppedCall.TakeTurns(listener);
        Span<Libc.PollFd> fds = [new(listener.Number(), Libc.POLLIN), new(stop?.Number() ?? -1, Libc.POLLIN)];
        while ((fds[0].Revents & Libc.POLLHUP) == 0 && fds[1].Revents == 0)
        {
            if (Files.Poll(fds, null) && (fds[0].Revents & Libc.POLLIN) != 0 && StoppedCall.Receive(listener) is { } call)
            {
                Guarded(call, Route);
            }
        }
    }

    private static void Guarded(StoppedCall call, Action<StoppedCall> answer)
    {
        try
        {
            answer(call);
        }
        catch (Exception failure) when (failure is IOException or OutOfMemoryException or ObjectDisposedException)
        {
            // We are out of descriptors or threads, or the lock has just ended. The kernel's own answer is always safe.
            call.Continue();
        }
    }

    private void Route(StoppedCall call)
    {
        CallNumbers calls = call.Calls;
        if (call.Number == calls.SetTidAddress)
        {
            programs.Started(call);
        }
        else if (call.Number == calls.Flock)
        {
            descriptors.Flock(call);
        }
        else if (call.Number == calls.Ioctl)
        {
            OnOwnThread(call, (uint)call.Argument(1) == MountCalls.DM_TABLE_LOAD ? mounts.Map : descriptors.LockDoor);
        }
        else if (call.Number == calls.Mount)
        {
            OnOwnThread(call, mounts.Mount);
        }
        else if (call.Number == Libc.SYS_fsconfig)
        {
            OnOwnThread(call, mounts.Configure);
        }
        else if (ExclusiveOpen.From(call, devices) is { } open)
        {
            OnOwnThread(call, _ => open.Serve(devices));
        }
        else
        {
            call.Continue();
        }
    }

    /// <summary>For a call whose path or drive may be slow.</summary>
    private static void OnOwnThread(StoppedCall call, Action<StoppedCall> answer) => OwnThread.Start("disclock-call", () => Guarded(call, answer));
}
