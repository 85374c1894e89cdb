using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Jobs;

/// <summary>A <see cref="Keeper"/> that outlives us: this program again, with no console, pipe or folder of ours.</summary>
internal sealed unsafe class KeeperProcess(SafeFileHandle process, int pid) : IDisposable
{
    /// <summary>The first argument of a keeper.</summary>
    public const string Verb = "--drive-keeper";

    public int Pid => pid;

    /// <summary>Starts it with copies of the keeper's handles, and no others.</summary>
    public static KeeperProcess Start(Keeper keeper)
    {
        string program = Environment.ProcessPath!;
        string assembly = Path.GetFileNameWithoutExtension(program) == "dotnet" ? $" \"{Environment.GetCommandLineArgs()[0]}\"" : "";
        char[] commandLine = [.. $"\"{program}\"{assembly} {Verb} {string.Join(' ', keeper.Arguments)}\0"];
        List<SafeFileHandle> handles = keeper.AllHandles;
        using Inheritance inheritance = new(handles);

        nint size = 0;
        _ = InitializeProcThreadAttributeList(null, 1, 0, ref size);
        fixed (byte* attributes = new byte[size])
        fixed (nint* numbers = handles.ConvertAll(handle => handle.DangerousGetHandle()).ToArray())
        fixed (char* line = commandLine)
        {
            if (InitializeProcThreadAttributeList(attributes, 1, 0, ref size) == 0
                || UpdateProcThreadAttribute(attributes, 0, PROC_THREAD_ATTRIBUTE_HANDLE_LIST, numbers, handles.Count * sizeof(nint), 0, 0) == 0)
            {
                throw Errors.Failure("cannot start the lock's keeper");
            }

            try
            {
                return Create(program, line, attributes);
            }
            finally
            {
                DeleteProcThreadAttributeList(attributes);
            }
        }
    }

    public bool WaitForExit(TimeSpan timeout) => Handles.WaitAny([process], timeout) == 0;

    /// <summary>Ends it, and returns once its handles are closed.</summary>
    public void Kill()
    {
        _ = TerminateProcess(process, 0);
        Handles.WaitAny([process], null);
    }

    public void Dispose() => process.Dispose();

    private static KeeperProcess Create(string program, char* commandLine, void* attributes)
    {
        var startup = new STARTUPINFOEXW { StartupInfo = new() { cb = sizeof(STARTUPINFOEXW), dwFlags = STARTF_USESTDHANDLES }, lpAttributeList = attributes };

        // A launcher may have put us in a job that it ends with us. Not every job lets a process out.
        foreach (uint breakaway in (uint[])[CREATE_BREAKAWAY_FROM_JOB, 0])
        {
            uint flags = DETACHED_PROCESS | EXTENDED_STARTUPINFO_PRESENT | breakaway;
            if (CreateProcessW(program, commandLine, 0, 0, 1, flags, 0, Environment.SystemDirectory, &startup, out PROCESS_INFORMATION started) != 0)
            {
                new SafeFileHandle(started.hThread, ownsHandle: true).Dispose();
                return new(new SafeFileHandle(started.hProcess, ownsHandle: true), started.dwProcessId);
            }
        }

        throw Errors.Failure("cannot start the lock's keeper");
    }
}
