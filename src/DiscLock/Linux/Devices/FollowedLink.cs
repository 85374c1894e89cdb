using System.Globalization;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Records;

namespace DiscLock.Linux.Devices;

/// <summary>
/// A job that names its drive by a link, such as one in <c>/dev/disk/by-id</c>, follows the drive when that is replugged and gets
/// another number. So its holder publishes the link, and counts as the holder of wherever that leads once its own device is gone.
/// </summary>
internal static class FollowedLink
{
    private const char Mark = 'l';

    /// <summary>Null for a drive that was not named by a link.</summary>
    public static SafeFileHandle? Publish(DeviceDrive drive, SafeFileHandle record) =>
        drive.Device.IsOptical && drive.Given != drive.Path && LinkInDev(drive.Given) is { } link ? drive.Names.ListenUnder(NameFor(link, Files.Stat(record).Inode)) : null;

    /// <summary>The holder of an unplugged device whose link now leads to this drive.</summary>
    public static PublishedRecord? FindHolder(DeviceDrive drive)
    {
        List<string>? links = null;
        foreach (SocketName shown in drive.Device.IsOptical ? SocketNames.Find(LockNames.Root, static mark => mark == Mark) : [])
        {
            string key = shown.Name[LockNames.Root.Length..(SocketName.LeafAt(shown.Name) - 1)];
            if (Files.Exists(key is ['c', .. var number] ? $"/sys/dev/char/{number}" : $"/sys/dev/block/{key}"))
            {
                continue;
            }

            links ??= new DeviceLinks().To(drive.Nodes);
            if (new LockNames(key).FindRecord(record => Follows(record, shown, links) && drive.Trusts(record)) is { } holder)
            {
                return holder;
            }
        }

        return null;
    }

    // A program has been told that its own lock is lost, and may take another before it disposes that.
    private static bool Follows(PublishedRecord record, SocketName shown, List<string> links) =>
        links.Exists(link => shown.Leaf.StartsWith(NameFor(link, record.Inode)))
        && record.Maker.Uid == new SocketMaker(shown, record.Record.Pid, record.Record.StartTag).Uid
        && record.Maker.FindPid() != Identity.Pid;

    /// <summary>The first link in <c>/dev</c> on the way from a path to its node, in the spelling that everybody finds it under.</summary>
    private static string? LinkInDev(string? path)
    {
        // The kernel follows no more links than this.
        for (int hops = 0; hops < 40 && path is not null && Files.ReadLink(path) is { } target; hops++)
        {
            using SafeFileHandle? folder = Files.Open(Path.GetDirectoryName(path)!, Libc.O_PATH);
            string? real = folder is null ? null : Files.ReadLink(folder.ProcPath());
            if (real == "/dev" || Path.GetDirectoryName(real) == "/dev/disk")
            {
                return $"{real}/{Path.GetFileName(path)}";
            }

            path = real is null ? null : Path.Combine(real, target);
        }

        return null;
    }

    /// <summary>A link can be longer than a socket's name, so this has its 64-bit FNV-1a hash.</summary>
    private static string NameFor(string link, ulong recordInode)
    {
        ulong hash = 0xCBF29CE484222325;
        foreach (byte part in FileNames.Encode(link))
        {
            hash = unchecked((hash ^ part) * 0x100000001B3);
        }

        return string.Create(CultureInfo.InvariantCulture, $"{Mark}{recordInode}-{hash:x16}-");
    }
}
