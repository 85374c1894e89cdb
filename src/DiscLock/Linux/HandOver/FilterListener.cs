using System.Runtime.InteropServices;
using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.HandOver;

/// <summary>
/// Where the filter's stopped calls arrive. The kernel gives each out once, and its caller hangs until
/// it is answered. So it writes them into memory that the keeper shares, to answer if we are killed first.
/// </summary>
/// <param name="handle">The seccomp listener.</param>
/// <param name="recent">A memory file that holds the latest calls. Null where there is no keeper to answer them.</param>
internal sealed unsafe class FilterListener(SafeFileHandle handle, SafeFileHandle? recent) : IDisposable
{
    private const int Slots = 256, Size = Slots * StoppedCall.Size;

    // SECCOMP_IOCTL_NOTIF_SET_FLAGS and SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP, from Linux 6.6: the caller and we take turns on one processor.
    private const nuint SetFlags = 0x40082104, WakeInTurn = 1;

    private byte* slots;
    private byte[]? ownSlots;
    private int next;

    public SafeFileHandle Handle => handle;

    public SafeFileHandle? Recent => recent;

    /// <summary>Whether any process still has the filter.</summary>
    public bool IsInUse
    {
        get
        {
            Span<Libc.PollFd> poll = [new(handle.Number(), 0)];
            return !Files.Poll(poll, TimeSpan.Zero) || (poll[0].Revents & Libc.POLLHUP) == 0;
        }
    }

    public static FilterListener ForKeeper(SafeFileHandle handle)
    {
        fixed (byte* name = "hand-over\0"u8)
        {
            long recent = syscall(SYS_memfd_create, (nint)name, MFD_CLOEXEC);
            return new(handle, Files.Adopt((int)recent, "a memory file"));
        }
    }

    /// <summary>The calls that were taken and never answered, by us or by an earlier server.</summary>
    public List<StoppedCall> Resume()
    {
        Prepare();
        List<StoppedCall> unanswered = [];
        for (int slot = 0; slot < Slots; slot++)
        {
            if (StoppedCall.At(handle, slots + (slot * StoppedCall.Size)) is { IsPending: true } call)
            {
                unanswered.Add(call);
            }
        }

        return unanswered;
    }

    /// <summary>Null when the caller has gone meanwhile.</summary>
    public StoppedCall? Receive()
    {
        Prepare();
        next = (next + 1) % Slots;
        return StoppedCall.Receive(handle, slots + (next * StoppedCall.Size));
    }

    public void Dispose() => handle.Dispose();

    private void Prepare()
    {
        if (slots is not null)
        {
            return;
        }

        ioctl(handle, SetFlags, (void*)WakeInTurn);
        slots = MapRecent();
        if (slots is null)
        {
            ownSlots = GC.AllocateArray<byte>(Size, pinned: true);
            slots = (byte*)Marshal.UnsafeAddrOfPinnedArrayElement(ownSlots, 0);
        }
    }

    private byte* MapRecent()
    {
        if (recent is null || ftruncate(recent, Size) != 0)
        {
            return null;
        }

        nint mapped = mmap(0, Size, PROT_READ | PROT_WRITE, MAP_SHARED, recent, 0);
        return mapped == -1 ? null : (byte*)mapped;
    }
}
