using DiscLock.Threading;
using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Processes;

/// <summary>One pass over the file handles of other processes. It copies each, which security software takes note of, so only status and --idle ask for it.</summary>
internal sealed class OpenHandles
{
    // A burner's handle cannot be inspected while a command on it runs, and status must not wait for that.
    private static readonly TimeSpan Stall = TimeSpan.FromMilliseconds(500);

    // Even an administrator's or a service's look must leave these alone.
    private static readonly string[] SystemPrograms = ["csrss", "lsaiso", "lsass", "services", "smss", "svchost", "wininit", "winlogon"];

    private readonly List<(Target Target, int Pid, string Command)> found = [];

    /// <param name="findsImages">Whether to learn each file's id, which asks its file system.</param>
    public OpenHandles(bool findsImages)
    {
        if (HandleTable.OthersFiles() is not { } entries)
        {
            Unseen.Add("the system's handles could not be listed");
            return;
        }

        Dictionary<int, SafeProcessHandle> processes = entries.Select(entry => (int)entry.Pid).Distinct().ToDictionary(pid => pid, OpenUnlessSystem);
        if (entries.RemoveAll(entry => processes[(int)entry.Pid].IsInvalid) > 0)
        {
            Unseen.Add("other users' and the system's processes are out of sight");
        }

        Target?[] targets = StallGuard.Map(entries, entry => Identify(processes[(int)entry.Pid], entry.Handle, findsImages), Stall);
        foreach (IGrouping<int, Target?> owned in entries.Zip(targets).GroupBy(pair => (int)pair.First.Pid, pair => pair.Second))
        {
            string command = ProcessInfo.CommandOf(owned.Key);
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

    private static SafeProcessHandle OpenUnlessSystem(int pid)
    {
        // The kernel's own processes have no program.
        string? program = ProcessInfo.ProgramOf(pid);
        bool isSystem = program is null
            || Array.Exists(SystemPrograms, name => program.Equals(Path.Join(Environment.SystemDirectory, $"{name}.exe"), StringComparison.OrdinalIgnoreCase));
        return isSystem ? new SafeProcessHandle() : OpenProcess(PROCESS_DUP_HANDLE, 0, pid);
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
