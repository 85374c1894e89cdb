using System.Runtime.InteropServices;
using DiscLock.Linux.Native;

namespace DiscLock.Linux.HandOver;

/// <summary>A system call that the filter has stopped, and the ways to answer it. An answer to a caller that has died is ignored.</summary>
internal sealed unsafe class StoppedCall
{
    private const nuint SECCOMP_IOCTL_NOTIF_RECV = 0xC0502100, SECCOMP_IOCTL_NOTIF_SEND = 0xC0182101;
    private const nuint SECCOMP_IOCTL_NOTIF_ID_VALID = 0x40082102, SECCOMP_IOCTL_NOTIF_ADDFD = 0x40182103;
    private const int SECCOMP_USER_NOTIF_FLAG_CONTINUE = 1;

    // SECCOMP_IOCTL_NOTIF_SET_FLAGS and SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP, which are newer than most headers.
    private const nuint SetFlags = 0x40082104, WakeInTurn = 1;

    private readonly SafeFileHandle listener;
    private readonly Notification notification;

    private StoppedCall(SafeFileHandle listener, Notification notification)
    {
        this.listener = listener;
        this.notification = notification;
        Caller = new Caller(notification.Tid);
    }

    public Caller Caller { get; }

    public uint Number => notification.Number;

    public CallNumbers Calls => CallNumbers.All[0].Architecture == notification.Architecture ? CallNumbers.All[0] : CallNumbers.All[1];

    /// <summary>Whether the caller still waits, which proves that what we read under its pid was its own.</summary>
    public bool IsPending
    {
        get
        {
            ulong id = notification.Id;
            return Libc.ioctl(listener, SECCOMP_IOCTL_NOTIF_ID_VALID, &id) == 0;
        }
    }

    /// <summary>From Linux 6.6, has callers and us take turns on one processor.</summary>
    public static void TakeTurns(SafeFileHandle listener) => Libc.ioctl(listener, SetFlags, (void*)WakeInTurn);

    /// <summary>Null when the caller has gone meanwhile.</summary>
    public static StoppedCall? Receive(SafeFileHandle listener)
    {
        Notification next = default;
        int result = Libc.ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &next);
        return result == 0 ? new(listener, next) : null;
    }

    public long Argument(int index) => index switch { 0 => notification.First, 1 => notification.Second, 2 => notification.Third, _ => notification.Fourth };

    /// <summary>Lets the kernel carry the call out as if it had never been stopped.</summary>
    public void Continue() => Send(0, SECCOMP_USER_NOTIF_FLAG_CONTINUE);

    public void Succeed() => Send(0, 0);

    public void Fail(int errno) => Send(-errno, 0);

    /// <summary>Makes the call return a copy of <paramref name="file"/>.</summary>
    public void Return(SafeFileHandle file, bool closeOnExec)
    {
        // The kernel can add the descriptor and answer in one step, but a signal to us in that step makes the call return 0.
        int* request = stackalloc int[] { (int)notification.Id, (int)(notification.Id >> 32), 0, file.Number(), 0, closeOnExec ? Libc.O_CLOEXEC : 0 };
        int fd;
        do
        {
            fd = Libc.ioctl(listener, SECCOMP_IOCTL_NOTIF_ADDFD, request);
        }
        while (fd < 0 && Errno.Last == Errno.EINTR);

        if (fd < 0)
        {
            Fail(Errno.Last);
        }
        else
        {
            Send(0, 0, result: fd);
        }
    }

    private void Send(int error, int flags, int result = 0)
    {
        int* response = stackalloc int[] { (int)notification.Id, (int)(notification.Id >> 32), result, 0, error, flags };
        while (!listener.IsClosed && Libc.ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, response) < 0 && Errno.Last == Errno.EINTR)
        {
        }
    }

    /// <summary><c>struct seccomp_notif</c>.</summary>
    [StructLayout(LayoutKind.Sequential, Size = 80)]
    private readonly record struct Notification(ulong Id, int Tid, uint Flags, uint Number, uint Architecture, ulong InstructionPointer, long First, long Second, long Third, long Fourth);
}
