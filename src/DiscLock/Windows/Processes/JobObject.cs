using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Processes;

/// <summary>Windows' group of a process and all that it starts, whether or not they inherit its handles.</summary>
internal static unsafe class JobObject
{
    private const int JobObjectBasicProcessIdList = 3, JobObjectExtendedLimitInformation = 9;

    /// <param name="limits">Its <c>JOB_OBJECT_LIMIT</c> flags.</param>
    public static SafeFileHandle Create(uint limits)
    {
        SafeFileHandle job = CreateJobObjectW(0, 0);
        JOBOBJECT_EXTENDED_LIMIT_INFORMATION settings = default;
        settings.BasicLimitInformation.LimitFlags = limits;
        bool isMade = !job.IsInvalid && SetInformationJobObject(job, JobObjectExtendedLimitInformation, &settings, sizeof(JOBOBJECT_EXTENDED_LIMIT_INFORMATION)) != 0;
        return isMade ? job : throw Errors.Failure("cannot make a job object");
    }

    /// <summary>The ids of its processes that still run.</summary>
    public static List<int> Running(SafeFileHandle job)
    {
        // One may start another and end between the list and our look at it, so an empty result needs a list with nothing new.
        HashSet<int> seen = [];
        while (true)
        {
            List<int> fresh = Members(job).FindAll(seen.Add);
            List<int> running = fresh.FindAll(pid => ProcessInfo.Of(pid, out bool isHidden) is not null || isHidden);
            if (running.Count > 0 || fresh.Count == 0)
            {
                return running;
            }
        }
    }

    private static List<int> Members(SafeFileHandle job)
    {
        // JOBOBJECT_BASIC_PROCESS_ID_LIST: two counts, and then the ids. A longer list is cut short.
        const int Size = 8192, IdsAt = 8;
        fixed (byte* list = new byte[Size])
        {
            _ = QueryInformationJobObject(job, JobObjectBasicProcessIdList, list, Size, 0);
            return [.. new ReadOnlySpan<nint>(list + IdsAt, ((int*)list)[1]).ToArray().Select(pid => (int)pid)];
        }
    }
}
