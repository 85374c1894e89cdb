using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Records;

namespace DiscLock.Linux.Drives;

/// <summary>Decides whether a record counts: only if its maker could keep the drive busy in any case.</summary>
internal static class Vouching
{
    public static bool Counts(PublishedRecord record, ILinuxDrive drive)
    {
        if (record.Maker.Uid is not { } uid)
        {
            return CountsWithoutUser(record, drive);
        }

        if (drive.Admits(uid, record.Maker.FindGroups))
        {
            return true;
        }

        // It may have come by another node. In a user namespace the overflow uid is anybody's, so there it must show the socket too.
        return record.Maker.FindPid() is { } pid
            && Credentials.Read(pid)?.Uid == uid
            && ProcessInfo.WithHelpers(pid).Exists(each => HasOpen(each, drive) && (!UserNamespace.IsOverflowUid(uid) || Membership.HasSocket(each, record.Inode)));
    }

    /// <summary>Without <c>unix_diag</c>, a socket whose backlog has filled up does not say whose it is.</summary>
    private static bool CountsWithoutUser(PublishedRecord record, ILinuxDrive drive)
    {
        if (ProcessInfo.AllPids().Exists(pid => Membership.HasSocket(pid, record.Inode) && HasOpen(pid, drive)))
        {
            return true;
        }

        // Another user's descriptors are out of sight, but not that user's flock. The one who took it may have left it to a guard.
        return Files.Stat(drive.Path) is { } node
            && FlockTable.Read().Exists(entry => entry.IsOn(node) && !entry.IsShared && (ProcessInfo.FrontOf(entry.Pid) == record.Record.Pid || ProcessInfo.Read(entry.Pid) is null));
    }

    private static bool HasOpen(int pid, ILinuxDrive drive)
    {
        NodeId node = drive.Nodes[0].Id;
        return OpenFiles.Scan(pid, (in file) => file.Id == node).Count > 0;
    }
}
