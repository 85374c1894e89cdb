using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Jobs;

/// <summary>
/// Keeps copies of descriptors in a socket, as a message that nobody has read. A guard that has the socket keeps them open
/// in its sleep, and we can still drop a claim for it without asking. All members are thread-safe.
/// </summary>
/// <param name="socket">Where the message lies.</param>
/// <param name="sender">The other end of that.</param>
internal sealed unsafe class DescriptorStore(SafeFileHandle socket, SafeFileHandle sender) : IDisposable
{
    // SCM_MAX_FD, and struct cmsghdr: a length, a level and a type.
    private const int MostDescriptors = 253, HeaderWords = 4;

    private readonly List<List<SafeFileHandle>> parts = [];
    private int note;
    private bool isFull, hasEnded;

    /// <summary>Takes out what was stored last, or null.</summary>
    public static (List<SafeFileHandle> Descriptors, int Note)? Take(SafeFileHandle socket)
    {
        int* control = stackalloc int[HeaderWords + MostDescriptors];
        int note;
        var vector = new IoVec { Base = &note, Length = sizeof(int) };
        var message = new MsgHdr { Vectors = &vector, VectorCount = 1, Control = control, ControlLength = (HeaderWords + MostDescriptors) * sizeof(int) };
        if (recvmsg(socket, &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC) <= 0)
        {
            return null;
        }

        List<SafeFileHandle> descriptors = [];
        for (int at = HeaderWords; message.ControlLength > 0 && at < control[0] / sizeof(int); at++)
        {
            descriptors.Add(new SafeFileHandle(control[at], ownsHandle: true));
        }

        // A sender that was killed in the middle of a change has left two.
        if (Take(socket) is not { } later)
        {
            return (descriptors, note);
        }

        descriptors.ForEach(static descriptor => descriptor.Dispose());
        return later;
    }

    /// <summary>Keeps a lock's descriptors, as they are now and after each change.</summary>
    public void Keep(PublishedLock held)
    {
        List<SafeFileHandle> part = [];
        Change(() => parts.Add(part), send: false);
        held.Mirror(descriptors =>
        {
            int errno = Change(() =>
            {
                part.Clear();
                part.AddRange(descriptors);
            });
            if (errno != 0)
            {
                held.Warnings.Add($"the lock on {held.Drive.Path} cannot outlast the process that holds it: {Errno.Text(errno)}");
            }
        });
    }

    /// <summary>Keeps one more descriptor from the next change on.</summary>
    public void Keep(SafeFileHandle descriptor) => Change(() => parts.Add([descriptor]), send: false);

    /// <summary>Stores a number beside the descriptors, now or with the next change.</summary>
    public void Note(int number, bool send = true) => Change(() => note = number, send);

    /// <summary>Leaves the store empty for good.</summary>
    public void End() => Change(() => hasEnded = true);

    public void Dispose()
    {
        End();
        sender.Dispose();
        socket.Dispose();
    }

    /// <summary>Stores the new message before it drops the old. Returns 0, or an error number if the store is now empty.</summary>
    private int Change(Action change, bool send = true)
    {
        lock (parts)
        {
            change();
            if (!send)
            {
                return 0;
            }

            int errno = hasEnded ? 0 : Send();
            if (isFull)
            {
                // Reading a message with no room for its descriptors closes them.
                var discard = default(MsgHdr);
                recvmsg(socket, &discard, MSG_DONTWAIT);
            }

            isFull = !hasEnded && errno == 0;
            return errno;
        }
    }

    private int Send()
    {
        List<int> control = [0, 0, SOL_SOCKET, SCM_RIGHTS];
        parts.ForEach(part => part.FindAll(static file => !file.IsClosed).ForEach(file => control.Add(file.Number())));
        control[0] = control.Count * sizeof(int);
        int number = note;
        fixed (int* words = control.ToArray())
        {
            var vector = new IoVec { Base = &number, Length = sizeof(int) };
            var message = new MsgHdr { Vectors = &vector, VectorCount = 1, Control = words, ControlLength = control[0] };
            nint sent = sendmsg(sender, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
            return sent < 0 ? Errno.Last : 0;
        }
    }
}
