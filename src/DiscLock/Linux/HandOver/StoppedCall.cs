using System.Runtime.InteropServices;
using DiscLock.Linux.Native;

namespace DiscLock.Linux.HandOver;

/// <summary>A system call that the filter has stopped, and the ways to answer it. An answer to a caller that has died is ignored.</summary>
internal sealed unsafe class StoppedCall
{
    /// <summary>The bytes that the kernel writes for one call.</summary>
    public const int Size = 80;

    private const nuint SECCOMP_IOCTL_NOTIF_RECV = 0xC0502100, SECCOMP_IOCTL_NOTIF_SEND = 0xC0182101;
    private const nuint SECCOMP_IOCTL_NOTIF_ID_VALID = 0x40082102, SECCOMP_IOCTL_NOTIF_ADDFD = 0x40182103;
    private const int SECCOMP_USER_NOTIF_FLAG_CONTINUE = 1, SECCOMP_ADDFD_FLAG_SEND = 2;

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

    /// <summary>Has the kernel write the next call to <paramref name="slot"/>.</summary>
    public static StoppedCall? Receive(SafeFileHandle listener, void* slot)
    {
        *(Notification*)slot = default;
        int result = Libc.ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, slot);
        return result == 0 ? At(listener, slot) : null;
    }

    /// <summary>Null for an empty slot.</summary>
    public static StoppedCall? At(SafeFileHandle listener, void* slot) => ((Notification*)slot)->Architecture == 0 ? null : new(listener, *(Notification*)slot);

    public long Argument(int index) => index switch { 0 => notification.First, 1 => notification.Second, 2 => notification.Third, _ => notification.Fourth };

    /// <summary>Lets the kernel carry the call out as if it had never been stopped.</summary>
    public void Continue() => Send(0, SECCOMP_USER_NOTIF_FLAG_CONTINUE);

    public void Succeed() => Send(0, 0);

    public void Fail(int errno) => Send(-errno, 0);

    /// <summary>Makes the call return a copy of <paramref name="file"/>.</summary>
    public void Return(SafeFileHandle file, bool closeOnExec)
    {
        int* request = stackalloc int[] { (int)notification.Id, (int)(notification.Id >> 32), SECCOMP_ADDFD_FLAG_SEND, file.Number(), 0, closeOnExec ? Libc.O_CLOEXEC : 0 };
        if (Libc.ioctl(listener, SECCOMP_IOCTL_NOTIF_ADDFD, request) < 0)
        {
            Fail(Errno.Last);
        }
    }

    private void Send(int error, int flags)
    {
        int* response = stackalloc int[] { (int)notification.Id, (int)(notification.Id >> 32), 0, 0, error, flags };
        while (!listener.IsClosed && Libc.ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, response) < 0 && Errno.Last == Errno.EINTR)
        {
        }
    }

    /// <summary><c>struct seccomp_notif</c>.</summary>
    [StructLayout(LayoutKind.Sequential, Size = Size)]
    private readonly record struct Notification(ulong Id, int Tid, uint Flags, uint Number, uint Architecture, ulong InstructionPointer, long First, long Second, long Third, long Fourth);
}
