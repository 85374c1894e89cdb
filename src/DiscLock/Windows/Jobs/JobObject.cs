using System.Diagnostics;
using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Jobs;

/// <summary>A process and all that it starts, whether or not they inherit its handles. It limits and ends nothing.</summary>
internal sealed unsafe class JobObject(SafeFileHandle handle) : IDisposable
{
    private const int JobObjectBasicProcessIdList = 3, JobObjectExtendedLimitInformation = 9;

    public SafeFileHandle Handle => handle;

    /// <summary>Whether we are in a job that our children leave, as under Scoop's shim or Node.js. In a job of ours within it they would stay, and be killed with it.</summary>
    public static bool ReleasesOurChildren
    {
        get
        {
            JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits = default;
            using var ours = new SafeFileHandle(0, ownsHandle: false);
            _ = QueryInformationJobObject(ours, JobObjectExtendedLimitInformation, &limits, sizeof(JOBOBJECT_EXTENDED_LIMIT_INFORMATION), 0);
            return (limits.BasicLimitInformation.LimitFlags & JOB_OBJECT_LIMIT_SILENT_BREAKAWAY_OK) != 0;
        }
    }

    public static JobObject Create()
    {
        SafeFileHandle job = CreateJobObjectW(0, 0);
        if (job.IsInvalid)
        {
            throw Errors.Failure("cannot make a job object");
        }

        // Without this, a program that asks to start its child outside the job could not start it at all.
        JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits = default;
        limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_BREAKAWAY_OK;
        _ = SetInformationJobObject(job, JobObjectExtendedLimitInformation, &limits, sizeof(JOBOBJECT_EXTENDED_LIMIT_INFORMATION));
        return new(job);
    }

    public JobObject Duplicate() => new(Handles.Duplicate(handle.DangerousGetHandle()));

    public bool TryAdd(nint process) => AssignProcessToJobObject(handle, process) != 0;

    /// <summary>Adds a process that is running already, and what it has started so far. False if Windows refused any.</summary>
    public bool TryAdopt(Process root)
    {
        bool isWhole = TryAdd(root.Handle) || root.HasExited;
        List<ProcessInfo> family = [ProcessInfo.Of(root.SafeHandle, root.Id)];

        // One that was outside the job may have started another since it was listed.
        for (bool foundOutsider = true; foundOutsider;)
        {
            List<ProcessInfo> found = ProcessInfo.DescendantsOf(family);
            family.AddRange(found);
            List<int> members = Members();
            List<ProcessInfo> outsiders = found.FindAll(process => !members.Contains(process.Pid));
            foreach (ProcessInfo outsider in outsiders)
            {
                isWhole &= TryAdd(outsider);
            }

            foundOutsider = isWhole && outsiders.Count > 0;
        }

        return isWhole;
    }

    /// <summary>The processes that still run, but for ours and <paramref name="keeper"/>.</summary>
    public List<int> Others(int keeper = 0)
    {
        // One may start another and end between the list and our look at it, so an empty result needs a list with nothing new.
        HashSet<int> seen = [Environment.ProcessId, keeper];
        while (true)
        {
            List<int> fresh = Members().FindAll(seen.Add);
            List<int> running = fresh.FindAll(pid => ProcessInfo.Of(pid, out bool isHidden) is not null || isHidden);
            if (running.Count > 0 || fresh.Count == 0)
            {
                return running;
            }
        }
    }

    public void Dispose() => handle.Dispose();

    /// <summary>True too for one that has ended.</summary>
    private bool TryAdd(ProcessInfo known)
    {
        using SafeProcessHandle process = OpenProcess(PROCESS_SET_QUOTA | PROCESS_TERMINATE | PROCESS_QUERY_LIMITED_INFORMATION, 0, known.Pid);
        bool isAdded = !process.IsInvalid && ProcessInfo.Of(process, known.Pid) == known && TryAdd(process.DangerousGetHandle());
        return isAdded || ProcessInfo.Of(known.Pid, out _) != known;
    }

    private List<int> Members()
    {
        // JOBOBJECT_BASIC_PROCESS_ID_LIST: two counts, and then the ids. A longer list is cut short.
        const int Size = 8192, IdsAt = 8;
        fixed (byte* list = new byte[Size])
        {
            _ = QueryInformationJobObject(handle, JobObjectBasicProcessIdList, list, Size, 0);
            return [.. new ReadOnlySpan<nint>(list + IdsAt, ((int*)list)[1]).ToArray().Select(pid => (int)pid)];
        }
    }
}
