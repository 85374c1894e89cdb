using System.Runtime.InteropServices;
using DiscLock.Backend;
using DiscLock.Threading;
using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows;

/// <summary>One pass over the file handles of every other process.</summary>
internal sealed unsafe class OpenHandles
{
    private const int SystemExtendedHandleInformation = 64;

    private readonly List<(string Key, int Pid, string Command)> found = [];

    public OpenHandles(IReadOnlyList<IDriveHandle> drives)
    {
        HashSet<string> keys = new(drives.Select(drive => drive.Key), StringComparer.OrdinalIgnoreCase);
        List<Entry> entries = FileHandles();
        Dictionary<int, SafeProcessHandle> processes = entries.Select(entry => (int)entry.Pid).Distinct()
            .ToDictionary(pid => pid, pid => OpenProcess(PROCESS_DUP_HANDLE | PROCESS_QUERY_LIMITED_INFORMATION, 0, pid));
        if (entries.RemoveAll(entry => processes[(int)entry.Pid].IsInvalid) > 0)
        {
            Unseen.Add("other users' and the system's processes are out of sight");
        }

        HashSet<int> stuck = [];
        string?[] identities = StallGuard.Map(entries, entry => Identify(processes[(int)entry.Pid], entry.Handle, keys));
        for (int i = 0; i < entries.Count; i++)
        {
            int pid = (int)entries[i].Pid;
            if (identities[i] is null && stuck.Add(pid))
            {
                Unseen.Add($"pid {pid} has a handle that could not be inspected");
            }
            else if (identities[i] is { Length: > 0 } key)
            {
                found.Add((key, pid, CommandOf(processes[pid])));
            }
        }

        foreach (SafeProcessHandle process in processes.Values)
        {
            process.Dispose();
        }
    }

    public List<string> Unseen { get; } = [];

    public static List<DriveOpener> Of(IDriveHandle drive) => new OpenHandles([drive]).On(drive);

    public static Refusal? RefuseIfOpen(IDriveHandle drive) =>
        Of(drive) is [_, ..] openers ? Refusal.Open(drive.Path, openers, ERROR_SHARING_VIOLATION) with { Poll = 5 * Errors.Poll } : null;

    public List<DriveOpener> On(IDriveHandle drive) =>
        [.. found.Where(handle => handle.Key.Equals(drive.Key, StringComparison.OrdinalIgnoreCase)).Select(handle => new DriveOpener(handle.Pid, handle.Command, drive.Path)).Distinct()];

    /// <summary>The key of the drive that a handle is on, or "".</summary>
    private static string Identify(SafeProcessHandle process, nint handle, HashSet<string> keys)
    {
        // Pipes, the usual cause of a stuck look-up, are passed over by their type.
        using SafeFileHandle? file = process.IsClosed ? null : Handles.Copy(process.DangerousGetHandle(), handle);
        return file is null || GetFileType(file) != FILE_TYPE_DISK ? ""
            : Handles.ObjectName(file)?.Split('\\') is ["", "Device", var device, ..] && keys.Contains(device) ? device
            : Handles.FileId(file) is { } id && keys.Contains(id) ? id
            : "";
    }

    private static string CommandOf(SafeProcessHandle process)
    {
        int size = 1024;
        char* path = stackalloc char[size];
        return QueryFullProcessImageNameW(process, 0, path, ref size) == 0 ? "?" : Path.GetFileNameWithoutExtension(new string(path, 0, size));
    }

    private List<Entry> FileHandles()
    {
        // The number of the type "file" differs between systems, so we look it up by a handle of our own.
        using SafeFileHandle? sample = Handles.Open("NUL", GENERIC_READ, Handles.ShareAll, out _);
        for (int size = 1 << 20; sample is not null && size <= 1 << 28; size *= 4)
        {
            fixed (byte* buffer = new byte[size])
            {
                if (NtQuerySystemInformation(SystemExtendedHandleInformation, buffer, size, out _) == NtStatus.Success)
                {
                    Entry[] all = new ReadOnlySpan<Entry>(buffer + (2 * sizeof(nint)), (int)*(nint*)buffer).ToArray();
                    ushort fileType = Array.Find(all, entry => entry.Pid == Environment.ProcessId && entry.Handle == sample.DangerousGetHandle()).Type;
                    return [.. all.Where(entry => entry.Type == fileType && entry.Pid != Environment.ProcessId && (entry.Access & (FILE_READ_DATA | FILE_WRITE_DATA)) != 0)];
                }
            }
        }

        Unseen.Add("the system's handles could not be listed");
        return [];
    }

    /// <summary><c>SYSTEM_HANDLE_TABLE_ENTRY_INFO_EX</c>, which Microsoft's headers do not publish.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Entry(nint Object, nint Pid, nint Handle, uint Access, ushort CreatorTrace, ushort Type, uint Attributes, uint Reserved);
}
