using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Processes;

/// <summary>A process, told apart from any that had its id before.</summary>
/// <param name="Pid">Its id.</param>
/// <param name="Created">When it started, in ticks since 1601.</param>
/// <param name="ParentPid">Who started it. That process may have ended, and its id been reused.</param>
internal sealed unsafe record ProcessInfo(int Pid, long Created, int ParentPid)
{
    private const int ProcessBasicInformation = 0, ParentAt = 5;

    public static ProcessInfo Current { get; } = Of(Environment.ProcessId, out _)!;

    /// <summary>This process and its ancestors, as far as they lived when first asked for.</summary>
    public static List<ProcessInfo> Lineage => field ??= TraceLineage();

    /// <summary>As in a lock record.</summary>
    public ushort StartTag => (ushort)(Created / TimeSpan.TicksPerMillisecond);

    public ProcessInfo? Parent
    {
        get
        {
            ProcessInfo? parent = Of(ParentPid, out _);
            return parent?.IsParentOf(this) == true ? parent : null;
        }
    }

    /// <summary>Null for a process that has ended or, with <paramref name="isHidden"/>, that we may not look at.</summary>
    public static ProcessInfo? Of(int pid, out bool isHidden)
    {
        using SafeProcessHandle process = OpenProcess(PROCESS_QUERY_LIMITED_INFORMATION, 0, pid);
        isHidden = process.IsInvalid && Errors.Last == ERROR_ACCESS_DENIED;
        if (process.IsInvalid || GetExitCodeProcess(process, out uint code) == 0 || code != STILL_ACTIVE)
        {
            return null;
        }

        // PROCESS_BASIC_INFORMATION is six words.
        nint* basics = stackalloc nint[ParentAt + 1];
        _ = NtQueryInformationProcess(process, ProcessBasicInformation, basics, (ParentAt + 1) * sizeof(nint), out _);
        _ = GetProcessTimes(process, out long created, out _, out _, out _);
        return new(pid, created, (int)basics[ParentAt]);
    }

    /// <summary>Whether the process that a record names may still be running.</summary>
    public static bool MayLive(int pid, ushort startTag) => Of(pid, out bool isHidden)?.StartTag == startTag || isHidden;

    /// <summary>The path of its program, or null.</summary>
    public static string? ProgramOf(int pid)
    {
        using SafeProcessHandle process = OpenProcess(PROCESS_QUERY_LIMITED_INFORMATION, 0, pid);
        int size = 1024;
        char* path = stackalloc char[size];
        int known = QueryFullProcessImageNameW(process, 0, path, ref size);
        return known == 0 ? null : new string(path, 0, size);
    }

    public static string CommandOf(int pid) => Path.GetFileNameWithoutExtension(ProgramOf(pid)) ?? "?";

    private static List<ProcessInfo> TraceLineage()
    {
        // Two processes can start within one tick of the clock, so the order of their starts does not rule out a circle.
        List<ProcessInfo> lineage = [];
        for (ProcessInfo? process = Current; process is not null && !lineage.Contains(process); process = process.Parent)
        {
            lineage.Add(process);
        }

        return lineage;
    }

    private bool IsParentOf(ProcessInfo child) => child.ParentPid == Pid && child.Pid != Pid && Created <= child.Created;
}
