using DiscLock.Threading;
using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Processes;

/// <summary>One pass over the file handles of every other process.</summary>
internal sealed class OpenHandles
{
    // A burner's handle cannot be inspected while a command on it runs, and status must not wait for that.
    private static readonly TimeSpan Stall = TimeSpan.FromMilliseconds(500);

    private readonly List<(Target Target, int Pid, string Command)> found = [];

    /// <param name="findsImages">Whether to learn each file's id, which asks its file system.</param>
    /// <param name="usesPrivilege">Whether to reach into the system's processes too. Security software takes note of that, so it is not for every attempt.</param>
    public OpenHandles(bool findsImages, bool usesPrivilege = true)
    {
        if (HandleTable.OthersFiles() is not { } entries)
        {
            Unseen.Add("the system's handles could not be listed");
            return;
        }

        Dictionary<int, SafeProcessHandle> processes = OpenOwners(entries, usesPrivilege);
        if (entries.RemoveAll(entry => processes[(int)entry.Pid].IsInvalid) > 0)
        {
            Unseen.Add("other users' and the system's processes are out of sight");
        }

        Target?[] targets = StallGuard.Map(entries, entry => Identify(processes[(int)entry.Pid], entry.Handle, findsImages), Stall);
        foreach (IGrouping<int, Target?> owned in entries.Zip(targets).GroupBy(pair => (int)pair.First.Pid, pair => pair.Second))
        {
            string command = ProcessInfo.CommandOf(processes[owned.Key]);
            found.AddRange(owned.OfType<Target>().Select(target => (target, owned.Key, command)));
            if (owned.Contains(null))
            {
                Unseen.Add($"pid {owned.Key} has a handle that could not be inspected");
            }
        }

        foreach (SafeProcessHandle process in processes.Values)
        {
            process.Dispose();
        }
    }

    public List<string> Unseen { get; } = [];

    /// <summary>Who has the file with this id open. <paramref name="path"/> is how it is shown.</summary>
    public List<DriveOpener> OnFile(string path, string id) => Matching(path, target => target.FileId == id);

    /// <summary>Who has one of these devices open, such as <c>\Device\CdRom0</c>, or a file on it.</summary>
    public List<DriveOpener> OnDevices(string path, params string[] devices) =>
        Matching(path, target => devices.Any(device => $@"{target.Name}\".StartsWith($@"{device}\", StringComparison.OrdinalIgnoreCase)));

    /// <summary>Who has the volume of this device open, as against a file on it.</summary>
    public List<DriveOpener> OnVolume(string path, string device) => Matching(path, target => device.Equals(target.Name, StringComparison.OrdinalIgnoreCase));

    private static Dictionary<int, SafeProcessHandle> OpenOwners(List<HandleTable.Entry> entries, bool usesPrivilege)
    {
        if (usesPrivilege)
        {
            return DebugPrivilege.With(() => OpenOwners(entries, usesPrivilege: false));
        }

        return entries.Select(entry => (int)entry.Pid).Distinct().ToDictionary(pid => pid, pid => OpenProcess(PROCESS_DUP_HANDLE | PROCESS_QUERY_LIMITED_INFORMATION, 0, pid));
    }

    private static Target Identify(SafeProcessHandle process, nint handle, bool findsImages)
    {
        if (process.IsClosed)
        {
            return Target.None;
        }

        using SafeFileHandle? file = Handles.Copy(process.DangerousGetHandle(), handle);
        if (file is null || !Handles.MayBeStorage(file))
        {
            return Target.None;
        }

        var target = new Target(Handles.ObjectName(file), null);
        if (findsImages && target.Name?.Split('\\') is not ["", "Device", _])
        {
            return target with { FileId = Handles.FileId(file) };
        }

        return target;
    }

    private List<DriveOpener> Matching(string path, Func<Target, bool> matches) =>
        [.. found.Where(handle => matches(handle.Target)).Select(handle => new DriveOpener(handle.Pid, handle.Command, path)).Distinct()];

    private sealed record Target(string? Name, string? FileId)
    {
        public static readonly Target None = new(null, null);
    }
}
