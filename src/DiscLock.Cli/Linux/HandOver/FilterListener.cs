using System.Runtime.InteropServices;
using DiscLock.Linux.Native;
using static DiscLock.Cli.Linux.Posix;

namespace DiscLock.Cli.Linux.HandOver;

/// <summary>
/// Where the filter's stopped calls arrive. The kernel gives each out once, and its caller hangs until
/// it is answered. So it writes them into memory that the keeper shares, to answer if we are killed first.
/// </summary>
/// <param name="handle">The seccomp listener.</param>
/// <param name="recent">A memory file that holds the latest calls.</param>
internal sealed unsafe class FilterListener(SafeFileHandle handle, SafeFileHandle recent)
{
    private const int Slots = 256, Size = Slots * StoppedCall.Size;

    private byte* slots;
    private int next;

    public SafeFileHandle Handle => handle;

    public SafeFileHandle Recent => recent;

    /// <summary>Whether any process still has the filter.</summary>
    public bool IsInUse
    {
        get
        {
            Span<Libc.PollFd> poll = [new(handle.Number(), 0)];
            return !Files.Poll(poll, TimeSpan.Zero) || (poll[0].Revents & Libc.POLLHUP) == 0;
        }
    }

    /// <summary>The calls that an earlier server took and never answered. Call it before <see cref="Receive"/>.</summary>
    public List<StoppedCall> Resume()
    {
        slots = ftruncate(recent, Size) == 0 ? (byte*)mmap(0, Size, PROT_READ | PROT_WRITE, MAP_SHARED, recent, 0) : (byte*)-1;
        slots = slots == (byte*)-1 ? (byte*)NativeMemory.AllocZeroed(Size) : slots;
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
        next = (next + 1) % Slots;
        return StoppedCall.Receive(handle, slots + (next * StoppedCall.Size));
    }
}
