using System.ComponentModel;
using System.Diagnostics;
using DiscLock.Backend;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Text;

namespace DiscLock.Linux.Mounts;

/// <summary>Unmounts a drive in our mount namespace, and never lazily: a lazy unmount leaves the disc in use, out of sight.</summary>
internal static class Unmounter
{
    private static readonly TimeSpan HelperTimeout = TimeSpan.FromSeconds(60);

    public static Refusal? UnmountAll(string drive, List<DeviceNumber> volumes)
    {
        // The latest goes first, as it may lie on an earlier one. One unmount may take its propagated copies along.
        for (List<Mount> mounts = MountTable.Of(volumes); mounts is [.., var mount];)
        {
            string? failure = Unmount(drive, mount, volumes, out int errno);
            int before = mounts.Count;
            mounts = MountTable.Of(volumes);
            if (mounts.Count >= before)
            {
                return Explain(drive, mount, volumes, failure ?? "it was mounted again", errno);
            }
        }

        return null;
    }

    private static string? Unmount(string drive, Mount mount, List<DeviceNumber> volumes, out int errno)
    {
        errno = Errno.EBUSY;
        if (MountTable.Own().FindLast(other => other.Path == mount.Path)?.IsOf(volumes) == false
            || (mount.Device.Major != 0 && Files.Stat(mount.Path) is { } top && top.Dev != mount.Device))
        {
            return "another file system is mounted over it";
        }

        if (Libc.umount2(mount.Path, Libc.UMOUNT_NOFOLLOW) == 0)
        {
            return null;
        }

        errno = Errno.Last;
        if (errno is not (Errno.EPERM or Errno.EACCES))
        {
            return Errno.Text(errno);
        }

        string? udisks = RunHelper("udisksctl", "unmount", "--no-user-interaction", "--block-device", mount.Source.StartsWith("/dev/", StringComparison.Ordinal) ? mount.Source : drive);
        if (udisks is null)
        {
            return null;
        }

        string? umount = RunHelper("umount", "--", mount.Path);
        return umount is null ? null : $"{udisks}; {umount}";
    }

    private static string? RunHelper(string program, params string[] arguments)
    {
        var start = new ProcessStartInfo(program, arguments) { RedirectStandardInput = true, RedirectStandardOutput = true, RedirectStandardError = true };
        try
        {
            // The framework would look in the working directory first, which may be the disc.
            start.FileName = SearchPath.Find(program) ?? throw new Win32Exception(Errno.ENOENT);
            using Process helper = Process.Start(start)!;
            helper.StandardInput.Close();
            if (!helper.WaitForExit(HelperTimeout))
            {
                helper.Kill();
                return $"{program} did not answer";
            }

            return helper.ExitCode == 0 ? null : $"{program} said: {helper.StandardError.ReadLine()}";
        }
        catch (Win32Exception failure)
        {
            return $"{program}: {Errno.Text(failure.NativeErrorCode)}";
        }
    }

    private static Refusal Explain(string drive, Mount mount, List<DeviceNumber> volumes, string failure, int errno)
    {
        var users = new OpenFiles((in file) => file.Dev == mount.Device || volumes.Contains(file.Dev), withPlaces: true);
        bool isWorkingThere = Files.Stat(".")?.Dev == mount.Device;
        string who = users.Found.Count > 0 ? $"; it is in use by {Wording.Processes(users.Found.Select(f => new DriveOpener(f.Pid, f.Command, drive)))}"
            : isWorkingThere ? "; the working directory is on it"
            : errno == Errno.EBUSY && users.Unseen.Count > 0 ? $"; {string.Join("; ", users.Unseen)}"
            : "";
        bool denied = errno is Errno.EPERM or Errno.EACCES && who.Length == 0 && !failure.Contains("busy", StringComparison.OrdinalIgnoreCase);
        return new(denied ? DriveLockReason.Denied : DriveLockReason.Mounted, $"cannot unmount {drive} from {mount.Path}: {failure}{who}", errno);
    }
}
