using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Turns;

/// <summary>Events in the global namespace, used for their names alone. Any user may make one, and it goes with its last handle.</summary>
internal static unsafe class NamedObjects
{
    private const string Global = @"Global\", Directory = @"\BaseNamedObjects";
    private const uint DIRECTORY_QUERY = 1;

    // A self-relative security descriptor whose DACL is empty: nobody can open the event, and so keep it alive.
    private static ReadOnlySpan<byte> Closed => [1, 0, 0x04, 0x80, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 20, 0, 0, 0, 2, 0, 8, 0, 0, 0, 0, 0];

    /// <summary>Null when the name is taken.</summary>
    public static SafeFileHandle? Create(string name)
    {
        fixed (byte* descriptor = Closed.ToArray())
        {
            var security = new SECURITY_ATTRIBUTES { nLength = sizeof(SECURITY_ATTRIBUTES), lpSecurityDescriptor = descriptor };
            SafeFileHandle created = CreateEventExW(&security, Global + name, 0, SYNCHRONIZE);
            int error = Errors.Last;
            if (!created.IsInvalid && error != ERROR_ALREADY_EXISTS)
            {
                return created;
            }

            created.Dispose();
            return error is ERROR_ALREADY_EXISTS or ERROR_ACCESS_DENIED ? null : throw Errors.ToRefusal(error, "cannot publish the lock").ToException();
        }
    }

    public static bool Exists(string name)
    {
        using SafeFileHandle opened = OpenEventW(SYNCHRONIZE, 0, Global + name);
        return !opened.IsInvalid || Errors.Last == ERROR_ACCESS_DENIED;
    }

    /// <summary>It can miss a name while others come and go.</summary>
    public static List<string> Find(string prefix)
    {
        const int Size = 1 << 16;
        using SafeFileHandle? directory = OpenDirectory();
        List<string> names = [];
        uint context = 0;
        fixed (byte* buffer = new byte[Size])
        {
            for (byte single = 0; directory is not null;)
            {
                uint status = (uint)NtQueryDirectoryObject(directory, buffer, Size, single, restart: 0, ref context, out _);
                if (status == STATUS_NOT_IMPLEMENTED && single == 0)
                {
                    // Wine 8 gives one entry a call.
                    single = 1;
                    continue;
                }

                if (status is not (0 or STATUS_MORE_ENTRIES))
                {
                    break;
                }

                // Each entry is a name and a type, and an empty one ends them.
                for (var entry = (UNICODE_STRING*)buffer; entry->Buffer is not null && (single == 0 || entry == buffer); entry += 2)
                {
                    if (entry->Text.StartsWith(prefix))
                    {
                        names.Add(entry->Text.ToString());
                    }
                }
            }
        }

        return names;
    }

    private static SafeFileHandle? OpenDirectory()
    {
        fixed (char* path = Directory)
        {
            var name = new UNICODE_STRING { Length = (ushort)(Directory.Length * 2), MaximumLength = (ushort)(Directory.Length * 2), Buffer = path };
            var attributes = new OBJECT_ATTRIBUTES { Length = sizeof(OBJECT_ATTRIBUTES), ObjectName = &name };
            return NtOpenDirectoryObject(out SafeFileHandle directory, DIRECTORY_QUERY, &attributes) == NtStatus.Success ? directory : null;
        }
    }
}
