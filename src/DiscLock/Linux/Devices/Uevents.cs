using System.Text;
using DiscLock.Backend;
using DiscLock.Linux.Native;
using DiscLock.Threading;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Devices;

/// <summary>An announcement about a block device or an <c>sg</c> node, from the kernel or, once its rules have run, from udev.</summary>
internal sealed record Uevent(DeviceNumber Device, string Action, bool FromUdev, bool IsMediaChange)
{
    public bool IsBlock { get; init; } = true;

    public NodeId Id => new(IsBlock ? Statx.Block : Statx.Character, Device);

    public static Uevent? Parse(ReadOnlySpan<byte> message)
    {
        // udev's properties follow a binary header, which says at byte 16 where they start.
        bool fromUdev = message.StartsWith("libudev\0"u8) && message.Length >= 20;
        int start = fromUdev ? (int)Math.Min(BitConverter.ToUInt32(message[16..]), message.Length) : 0;
        string text = Encoding.Latin1.GetString(message[start..]).Replace('\n', ' ').Replace('\0', '\n');
        return Files.Field(text, "SUBSYSTEM=") is ("block" or "scsi_generic") and var subsystem
            && Files.Field(text, "ACTION=") is { } action
            && DeviceNumber.Parse($"{Files.Field(text, "MAJOR=")}:{Files.Field(text, "MINOR=")}") is { } device
                ? new(device, action, fromUdev, Files.Field(text, "DISK_MEDIA_CHANGE=") == "1") { IsBlock = subsystem == "block" }
                : null;
    }
}

/// <summary>A subscription to device announcements. Any user may have one; where a sandbox forbids it, this polls.</summary>
internal sealed class Uevents : IArrivals
{
    private const byte KernelAndUdev = 1 | 2;

    private static readonly TimeSpan Poll = TimeSpan.FromSeconds(1);

    private readonly SafeFileHandle? subscription;

    public Uevents()
    {
        subscription = Files.Adopt(socket(AF_NETLINK, SOCK_DGRAM | O_CLOEXEC | O_NONBLOCK, NETLINK_KOBJECT_UEVENT), "a socket");
        ReadOnlySpan<byte> address = [AF_NETLINK, 0, 0, 0, 0, 0, 0, 0, KernelAndUdev, 0, 0, 0];
        if (subscription is not null && bind(subscription, address, address.Length) != 0)
        {
            subscription.Dispose();
            subscription = null;
        }
    }

    /// <summary>Wakes when the device is gone, and at once if it already is.</summary>
    public static void WakeOnRemoval(PollWakeup wakeup, Func<bool> isPresent)
    {
        Uevents uevents = wakeup.Own(new Uevents());
        uevents.WakeOn(wakeup, () => uevents.Happened() && !isPresent());
        wakeup.Within(isPresent() ? TimeSpan.MaxValue : TimeSpan.Zero);
    }

    /// <summary>Wakes at any announcement about a device, and at once if it has already changed.</summary>
    public static void WakeOnChange(PollWakeup wakeup, Func<bool> hasChanged, NodeId device)
    {
        Uevents uevents = wakeup.Own(new Uevents());
        uevents.WakeOn(wakeup, () => uevents.Drain(out bool missed).Exists(uevent => uevent.Id == device) || missed);
        wakeup.Within(hasChanged() ? TimeSpan.Zero : TimeSpan.MaxValue);
    }

    /// <summary>Wakes at the kernel's own announcements about a device, and says so. udev's only repeat them.</summary>
    public static void WakeOnKernelEvent(PollWakeup wakeup, NodeId device, Action heard)
    {
        Uevents uevents = wakeup.Own(new Uevents());
        uevents.WakeOn(wakeup, () =>
        {
            bool matters = uevents.Drain(out bool missed).Exists(uevent => uevent.Id == device && !uevent.FromUdev) || missed;
            if (matters)
            {
                heard();
            }

            return matters;
        });
    }

    /// <summary>What has come since the last call.</summary>
    /// <param name="missed">Whether something may have been lost.</param>
    public List<Uevent> Drain(out bool missed)
    {
        missed = subscription is null;
        List<Uevent> events = [];
        Span<byte> message = stackalloc byte[8192];
        while (subscription is not null)
        {
            int length = (int)read(subscription, message, message.Length);
            if (length <= 0 && Errno.Last != Errno.ENOBUFS)
            {
                break;
            }

            missed |= length < 0;
            if (length > 0 && Uevent.Parse(message[..length]) is { } uevent)
            {
                events.Add(uevent);
            }
        }

        return events;
    }

    public bool Happened() => Drain(out bool missed).Count > 0 || missed;

    public void WakeOnArrival(Wakeup wakeup) => WakeOn((PollWakeup)wakeup, matters: null);

    public void Dispose() => subscription?.Dispose();

    private void WakeOn(PollWakeup wakeup, Func<bool>? matters)
    {
        if (subscription is null)
        {
            wakeup.Within(Poll);
        }
        else
        {
            wakeup.On(subscription, POLLIN, matters);
        }
    }
}
