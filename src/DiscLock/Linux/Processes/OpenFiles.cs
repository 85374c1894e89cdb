using System.Runtime.InteropServices;
using DiscLock.Linux.Native;
using DiscLock.Threading;

namespace DiscLock.Linux.Processes;

/// <summary>A file that some process has open.</summary>
internal sealed record OpenFile(int Pid, string Command, NodeId Id, bool HasFlock);

/// <summary>One pass over the descriptors of every other process.</summary>
internal sealed class OpenFiles
{
    private static readonly string[] Places = ["cwd", "root", "exe"];
    private static readonly List<OpenFile> Forbidden = [];

    private List<FlockEntry>? flocks;

    /// <param name="wanted">Which files to report.</param>
    /// <param name="withPlaces">Whether a working directory, root or running program counts as open.</param>
    public OpenFiles(Filter wanted, bool withPlaces = false)
    {
        List<int> pids = ProcessInfo.AllPids();
        bool hidesOthers = !pids.Contains(1);
        pids.Remove(Environment.ProcessId);
        List<OpenFile>?[] scans = StallGuard.Map(pids, pid => Scan(pid, wanted, withPlaces));
        for (int i = 0; i < scans.Length; i++)
        {
            Found.AddRange(scans[i] ?? []);
            hidesOthers |= scans[i] == Forbidden;
            if (scans[i] is null)
            {
                Unseen.Add($"pid {pids[i]} could not be inspected");
            }
        }

        if (hidesOthers)
        {
            Unseen.Add(Libc.geteuid() == 0 ? "some processes are out of sight even for root" : "other users' processes are out of sight without root");
        }

        if (ProcessInfo.IsInContainer)
        {
            Unseen.Add("processes outside this container are out of sight");
        }
    }

    public delegate bool Filter(in Statx file);

    public List<OpenFile> Found { get; } = [];

    public List<string> Unseen { get; } = [];

    /// <summary>Processes that we may not inspect still show their flocks.</summary>
    public List<FlockEntry> Flocks => flocks ??= Unseen.Count > 0 ? FlockTable.Read() : [];

    public static unsafe List<OpenFile> Scan(int pid, Filter wanted, bool withPlaces = false)
    {
        using SafeFileHandle? descriptors = Files.Open($"/proc/{pid}/fd", Libc.O_RDONLY);
        if (descriptors is null)
        {
            return Errno.Last is Errno.EACCES or Errno.EPERM ? Forbidden : [];
        }

        List<OpenFile> found = [];
        bool forbidden = false;
        int directory = descriptors.Number();
        Files.Visit(descriptors, name =>
        {
            if (!Files.TryStat(directory, name, out Statx file))
            {
                // Where the link can be read, it is only its target that is closed to us, as a FUSE mount is.
                forbidden |= Errno.Last == Errno.EACCES && Files.ReadLink($"/proc/{pid}/fd/{Marshal.PtrToStringUTF8((nint)name)}") is null;
            }
            else if (wanted(file) && Files.ReadText($"/proc/{pid}/fdinfo/{Marshal.PtrToStringUTF8((nint)name)}") is { } info && (withPlaces || !IsPathOnly(info)))
            {
                Add(file, info.Contains(" FLOCK ", StringComparison.Ordinal));
            }
        });
        foreach (string place in withPlaces ? Places : [])
        {
            if (Files.Stat($"/proc/{pid}/{place}") is { } file && wanted(file))
            {
                Add(file, hasFlock: false);
            }
        }

        return forbidden && found.Count == 0 ? Forbidden : found;

        void Add(Statx file, bool hasFlock) => found.Add(new OpenFile(pid, ProcessInfo.Read(pid)?.Command ?? "?", file.Id, hasFlock));
    }

    private static bool IsPathOnly(string info)
    {
        int flags = 0;
        foreach (char digit in Files.Field(info, "flags:") ?? "")
        {
            flags = (flags << 3) | (digit - '0');
        }

        return (flags & Libc.O_PATH) != 0;
    }
}
