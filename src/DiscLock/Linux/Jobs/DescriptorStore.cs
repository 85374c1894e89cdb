using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Jobs;

/// <summary>
/// Keeps copies of descriptors in a socket, as a message that nobody has read. Whoever has the socket keeps them open,
/// so a sleeping keeper can be started first, and we can still drop a claim for it without asking.
/// </summary>
internal sealed unsafe class DescriptorStore : IDisposable
{
    // SCM_MAX_FD, and struct cmsghdr: a length, a level and a type.
    private const int MostDescriptors = 253, HeaderSize = 16, MostText = 1 << 18;

    private readonly SafeFileHandle sender;
    private bool isFull;

    public DescriptorStore() => (sender, Socket) = Descriptors.SocketPair(SOCK_SEQPACKET);

    /// <summary>What a keeper inherits.</summary>
    public SafeFileHandle Socket { get; }

    /// <summary>Takes out what was stored last, or null.</summary>
    public static SavedState? Take(SafeFileHandle socket)
    {
        SavedState? last = null;
        while (Receive(socket) is { } state)
        {
            last?.Descriptors.ForEach(descriptor => descriptor.Dispose());
            last = state;
        }

        return last;
    }

    /// <summary>Stores a state in place of the last, with no moment between. Returns 0, or an error number if the store is now empty.</summary>
    public int Replace(SavedState? state)
    {
        int errno = state is null ? 0 : Send(state);
        if (isFull)
        {
            // Reading a message with no room for its descriptors closes them.
            var discard = default(MsgHdr);
            recvmsg(Socket, &discard, MSG_DONTWAIT);
        }

        isFull = state is not null && errno == 0;
        return errno;
    }

    public void Dispose()
    {
        sender.Dispose();
        Socket.Dispose();
    }

    private static SavedState? Receive(SafeFileHandle socket)
    {
        const int ControlSize = HeaderSize + (MostDescriptors * sizeof(int));
        byte* control = stackalloc byte[ControlSize];
        fixed (byte* text = GC.AllocateUninitializedArray<byte>(MostText))
        {
            var vector = new IoVec { Base = text, Length = MostText };
            var message = new MsgHdr { Vectors = &vector, VectorCount = 1, Control = control, ControlLength = ControlSize };
            int length = (int)recvmsg(socket, &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
            if (length <= 0)
            {
                return null;
            }

            var state = new SavedState { Words = [.. FileNames.Decode(new ReadOnlySpan<byte>(text, length)).Split('\0')] };
            long used = message.ControlLength == 0 ? 0 : *(long*)control;
            for (int at = HeaderSize; at < used; at += sizeof(int))
            {
                state.Descriptors.Add(new SafeFileHandle(*(int*)(control + at), ownsHandle: true));
            }

            return state;
        }
    }

    private int Send(SavedState state)
    {
        int[] control = new int[(HeaderSize / sizeof(int)) + state.Descriptors.Count];
        control[0] = control.Length * sizeof(int);
        control[2] = SOL_SOCKET;
        control[3] = SCM_RIGHTS;
        for (int i = 0; i < state.Descriptors.Count; i++)
        {
            control[(HeaderSize / sizeof(int)) + i] = state.Descriptors[i].Number();
        }

        byte[] text = FileNames.Encode(string.Join('\0', state.Words.ToArray()));
        fixed (byte* words = text)
        fixed (int* descriptors = control)
        {
            var vector = new IoVec { Base = words, Length = text.Length };
            var message = new MsgHdr { Vectors = &vector, VectorCount = 1, Control = descriptors, ControlLength = control[0] };
            nint sent = sendmsg(sender, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
            return sent < 0 ? Errno.Last : 0;
        }
    }
}
