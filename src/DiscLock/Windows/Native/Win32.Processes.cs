using System.Runtime.InteropServices;

namespace DiscLock.Windows.Native;

// Processes and their handles.
internal static unsafe partial class Win32
{
    public const uint PROCESS_DUP_HANDLE = 0x40, PROCESS_QUERY_LIMITED_INFORMATION = 0x1000, STILL_ACTIVE = 259;
    public const uint PROCESS_QUERY_INFORMATION = 0x400, THREAD_QUERY_INFORMATION = 0x40;
    public const uint DUPLICATE_SAME_ACCESS = 2;
    public const uint HANDLE_FLAG_INHERIT = 1, STARTF_USESTDHANDLES = 0x100, PROC_THREAD_ATTRIBUTE_HANDLE_LIST = 0x20002, PROC_THREAD_ATTRIBUTE_JOB_LIST = 0x2000D;
    public const uint JOB_OBJECT_LIMIT_BREAKAWAY_OK = 0x800, JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE = 0x2000;
    public const uint CREATE_SUSPENDED = 4, DETACHED_PROCESS = 8, CREATE_UNICODE_ENVIRONMENT = 0x400, EXTENDED_STARTUPINFO_PRESENT = 0x80000, CREATE_BREAKAWAY_FROM_JOB = 0x1000000;

    public const nint CurrentProcess = -1;

    [LibraryImport(Kernel, SetLastError = true)]
    public static partial SafeProcessHandle OpenProcess(uint access, int inherit, int pid);

    [LibraryImport(Kernel)]
    public static partial int GetProcessTimes(SafeProcessHandle process, out long created, out long exited, out long kernel, out long user);

    [LibraryImport(Kernel)]
    public static partial int GetExitCodeProcess(SafeHandle process, out uint code);

    [LibraryImport(Kernel)]
    public static partial int QueryFullProcessImageNameW(SafeProcessHandle process, uint flags, char* name, ref int size);

    [LibraryImport(Kernel, SetLastError = true)]
    public static partial int DuplicateHandle(nint fromProcess, nint handle, nint toProcess, out nint copy, uint access, int inherit, uint options);

    [LibraryImport(Kernel)]
    public static partial int SetHandleInformation(SafeFileHandle handle, uint mask, uint flags);

    [LibraryImport(Kernel, SetLastError = true)]
    public static partial SafeFileHandle CreateJobObjectW(nint security, nint name);

    [LibraryImport(Kernel, SetLastError = true)]
    public static partial int SetInformationJobObject(SafeFileHandle job, int kind, void* information, int size);

    [LibraryImport(Kernel)]
    public static partial int QueryInformationJobObject(SafeFileHandle job, int kind, void* information, int size, nint returned);

    [LibraryImport(Kernel, SetLastError = true)]
    public static partial int InitializeProcThreadAttributeList(void* list, int count, int flags, ref nint size);

    [LibraryImport(Kernel, SetLastError = true)]
    public static partial int UpdateProcThreadAttribute(void* list, int flags, nuint attribute, void* value, nint size, nint before, nint returned);

    [LibraryImport(Kernel)]
    public static partial void DeleteProcThreadAttributeList(void* list);

    [LibraryImport(Kernel, SetLastError = true, StringMarshalling = StringMarshalling.Utf16)]
    public static partial int CreateProcessW(
        string program, char* commandLine, nint processSecurity, nint threadSecurity, int inherit, uint flags, char* environment, string? folder, STARTUPINFOEXW* startup, out PROCESS_INFORMATION started);

    [LibraryImport(Kernel)]
    public static partial int TerminateProcess(SafeFileHandle process, uint code);

    [LibraryImport(Nt)]
    public static partial NtStatus NtQueryInformationProcess(SafeProcessHandle process, int kind, void* information, int size, out int needed);

    [LibraryImport(Nt)]
    public static partial NtStatus NtGetNextThread(SafeProcessHandle process, nint after, uint access, uint attributes, uint flags, out nint next);

    [LibraryImport(Nt)]
    public static partial NtStatus NtQueryInformationThread(SafeFileHandle thread, int kind, void* information, int size, nint needed);
}
