using System.Runtime.InteropServices;
using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Processes;

/// <summary>The system's list of every process's handles.</summary>
internal static unsafe class HandleTable
{
    private const int SystemExtendedHandleInformation = 64;

    /// <summary>Other processes' handles that can read or write a file or device. Null if they cannot be listed.</summary>
    public static List<Entry>? OthersFiles()
    {
        // The number of the type "file" differs between systems, so we look it up by a handle of our own.
        using SafeFileHandle? sample = Handles.Open("NUL", GENERIC_READ, Handles.ShareAll, out _);
        if (sample is null || Read() is not { } all)
        {
            return null;
        }

        ushort fileType = Array.Find(all, entry => entry.Pid == Environment.ProcessId && entry.Handle == sample.DangerousGetHandle()).Type;
        return [.. all.Where(entry => entry.Type == fileType && entry.Pid != Environment.ProcessId && (entry.Access & (FILE_READ_DATA | FILE_WRITE_DATA)) != 0)];
    }

    private static Entry[]? Read()
    {
        for (int size = 1 << 20; size <= 1 << 28; size *= 4)
        {
            fixed (byte* buffer = new byte[size])
            {
                if (NtQuerySystemInformation(SystemExtendedHandleInformation, buffer, size, out _) == NtStatus.Success)
                {
                    return new ReadOnlySpan<Entry>(buffer + (2 * sizeof(nint)), (int)*(nint*)buffer).ToArray();
                }
            }
        }

        return null;
    }

    /// <summary><c>SYSTEM_HANDLE_TABLE_ENTRY_INFO_EX</c>, which Microsoft's headers do not publish.</summary>
    [StructLayout(LayoutKind.Sequential)]
    public readonly record struct Entry(nint Object, nint Pid, nint Handle, uint Access, ushort CreatorTrace, ushort Type, uint Attributes, uint Reserved);
}
