using System.ComponentModel;
using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Processes;

/// <summary>A process to start in a way that <c>Process.Start</c> cannot: inside a job object from its first instruction, or with chosen handles alone.</summary>
/// <param name="program">Its full path.</param>
/// <param name="arguments">The rest of its command line, quoted already.</param>
internal sealed unsafe class NewProcess(string program, string arguments = "")
{
    private const int MostAttributes = 2;

    public SafeFileHandle? Job { get; init; }

    /// <summary>All its variables. Null gives it ours.</summary>
    public SortedDictionary<string, string>? Variables { get; init; }

    /// <summary>Starts it as a shell would: with our console, our folder, and every inheritable handle.</summary>
    /// <param name="startedOutside">Called if it would start only outside <see cref="Job"/>, as where ours allows no other within it.</param>
    /// <exception cref="Win32Exception">Windows refused.</exception>
    public SafeFileHandle Start(Action startedOutside)
    {
        try
        {
            return Create(0, inherited: null);
        }
        catch (Win32Exception)
        {
            // No error is peculiar to the job object, so only a second try tells.
            SafeFileHandle process = new NewProcess(program, arguments) { Variables = Variables }.Create(0, inherited: null);
            startedOutside();
            return process;
        }
    }

    /// <summary>Starts it to outlive us: with no console, pipe or folder of ours.</summary>
    /// <param name="inherited">The only handles that it gets.</param>
    /// <param name="flags">More creation flags.</param>
    /// <exception cref="Win32Exception">Windows refused.</exception>
    public SafeFileHandle StartDetached(List<SafeFileHandle> inherited, uint flags = 0)
    {
        using var inheritance = new Inheritance(inherited);
        try
        {
            // A launcher may have put us in a job object that it ends with us.
            return Create(flags | DETACHED_PROCESS | CREATE_BREAKAWAY_FROM_JOB, inherited);
        }
        catch (Win32Exception refusal) when (refusal.NativeErrorCode == ERROR_ACCESS_DENIED)
        {
            // Not every job object lets a process out.
            return Create(flags | DETACHED_PROCESS, inherited);
        }
    }

    private static void Check(int result)
    {
        if (result == 0)
        {
            throw new Win32Exception(Errors.Last);
        }
    }

    private SafeFileHandle Create(uint flags, List<SafeFileHandle>? inherited)
    {
        nint size = 0, job = Job?.DangerousGetHandle() ?? 0;
        _ = InitializeProcThreadAttributeList(null, MostAttributes, 0, ref size);
        fixed (byte* attributes = new byte[size])
        fixed (nint* handles = inherited?.ConvertAll(handle => handle.DangerousGetHandle()).ToArray())
        fixed (char* line = $"\"{program}\" {arguments}".TrimEnd().Append('\0').ToArray())
        fixed (char* variables = Variables is null ? null : string.Concat(Variables.Select(variable => $"{variable.Key}={variable.Value}\0")))
        {
            Check(InitializeProcThreadAttributeList(attributes, MostAttributes, 0, ref size));
            try
            {
                if (handles is not null)
                {
                    Check(UpdateProcThreadAttribute(attributes, 0, PROC_THREAD_ATTRIBUTE_HANDLE_LIST, handles, inherited!.Count * sizeof(nint), 0, 0));
                }

                if (job != 0)
                {
                    Check(UpdateProcThreadAttribute(attributes, 0, PROC_THREAD_ATTRIBUTE_JOB_LIST, &job, sizeof(nint), 0, 0));
                }

                bool isDetached = inherited is not null;
                var startup = new STARTUPINFOEXW { lpAttributeList = attributes };
                startup.StartupInfo = new() { cb = sizeof(STARTUPINFOEXW), dwFlags = isDetached ? STARTF_USESTDHANDLES : 0 };
                flags |= EXTENDED_STARTUPINFO_PRESENT | CREATE_UNICODE_ENVIRONMENT;
                string? folder = isDetached ? Environment.SystemDirectory : null;
                Check(CreateProcessW(program, line, 0, 0, inherited is [] ? 0 : 1, flags, variables, folder, &startup, out PROCESS_INFORMATION started));
                new SafeFileHandle(started.hThread, ownsHandle: true).Dispose();
                return new SafeFileHandle(started.hProcess, ownsHandle: true);
            }
            finally
            {
                DeleteProcThreadAttributeList(attributes);
            }
        }
    }
}
