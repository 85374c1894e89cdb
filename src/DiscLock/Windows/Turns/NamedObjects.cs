using DiscLock.Windows.Native;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Turns;

/// <summary>Events in the global namespace, used mostly for their names. Any user may make one, and it goes with its last handle.</summary>
internal static unsafe class NamedObjects
{
    private const string Global = @"Global\", Directory = @"\BaseNamedObjects";
    private const uint DIRECTORY_QUERY = 1;

    /// <summary>A self-relative security descriptor whose DACL lets Everyone wait for an event or a timer, and set it.</summary>
    public static ReadOnlySpan<byte> Shared =>
    [
        1, 0, 0x04, 0x80, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 20, 0, 0, 0,
        2, 0, 28, 0, 1, 0, 0, 0,
        0, 0, 20, 0, 0x02, 0, 0x10, 0, 1, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0,
    ];

    // A self-relative security descriptor whose DACL is empty: nobody can open the event, and so keep it alive.
    private static ReadOnlySpan<byte> Closed => [1, 0, 0x04, 0x80, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 20, 0, 0, 0, 2, 0, 8, 0, 0, 0, 0, 0];

    /// <summary>Null when the name is taken.</summary>
    public static SafeFileHandle? Create(string name)
    {
        SafeFileHandle created = CreateEvent(name, Closed, SYNCHRONIZE);
        int error = Errors.Last;
        if (!created.IsInvalid && error != ERROR_ALREADY_EXISTS)
        {
            return created;
        }

        created.Dispose();
        return error is ERROR_ALREADY_EXISTS or ERROR_ACCESS_DENIED ? null : throw Errors.ToRefusal(error, "cannot publish the lock").ToException();
    }

    /// <summary>Makes or opens an event that stays set once it is. Our user and administrators can set it, unless it has no name.</summary>
    public static SafeFileHandle CreateSignal(string? name) =>
        CreateEvent(name, [], SYNCHRONIZE | EVENT_MODIFY_STATE) is { IsInvalid: false } created ? created : throw Errors.Failure("cannot publish the lock");

    /// <summary>The same, for every user to set. If something else has the name, the event is ours alone.</summary>
    public static SafeFileHandle CreateSharedSignal(string name) =>
        CreateEvent(name, Shared, SYNCHRONIZE | EVENT_MODIFY_STATE) is { IsInvalid: false } created ? created : CreateSignal(null);

    /// <summary>Sets an event. Returns the error, or 0.</summary>
    public static int Signal(string name)
    {
        using SafeFileHandle opened = OpenEventW(EVENT_MODIFY_STATE, 0, Global + name);
        if (opened.IsInvalid)
        {
            return Errors.Last;
        }

        _ = SetEvent(opened);
        return 0;
    }

    public static bool Exists(string name)
    {
        using SafeFileHandle opened = OpenEventW(SYNCHRONIZE, 0, Global + name);
        return !opened.IsInvalid || Errors.Last == ERROR_ACCESS_DENIED;
    }

    /// <summary>The names that start with <paramref name="prefix"/>.</summary>
    public static HashSet<string> Find(string prefix)
    {
        using SafeFileHandle? directory = OpenDirectory();
        HashSet<string> names = [];

        // Entries are counted off by their place, so only one call that takes them all cannot miss one while others go.
        uint status = STATUS_MORE_ENTRIES;
        for (int size = 1 << 16; directory is not null && status == STATUS_MORE_ENTRIES; size *= 4)
        {
            uint place = 0;
            status = ReadEntries(directory, new byte[size], single: false, ref place, prefix, names);
        }

        // Wine 8 gives one entry a call. A second pass makes a miss unlikely.
        byte[] entry = new byte[4096];
        for (int pass = 0; status == STATUS_NOT_IMPLEMENTED && pass < 2; pass++)
        {
            uint place = 0, last = 0;
            while (last == 0)
            {
                last = ReadEntries(directory!, entry, single: true, ref place, prefix, names);
            }
        }

        return names;
    }

    /// <summary>An empty descriptor gives it our default one.</summary>
    private static SafeFileHandle CreateEvent(string? name, ReadOnlySpan<byte> descriptor, uint access)
    {
        fixed (byte* aligned = descriptor.ToArray())
        {
            var security = new SECURITY_ATTRIBUTES { nLength = sizeof(SECURITY_ATTRIBUTES), lpSecurityDescriptor = aligned };
            return CreateEventExW(&security, name is null ? null : Global + name, CREATE_EVENT_MANUAL_RESET, access);
        }
    }

    private static uint ReadEntries(SafeFileHandle directory, byte[] buffer, bool single, ref uint place, string prefix, HashSet<string> names)
    {
        fixed (byte* start = buffer)
        {
            uint status = (uint)NtQueryDirectoryObject(directory, start, buffer.Length, single ? (byte)1 : (byte)0, restart: 0, ref place, out _);

            // Each entry is a name and a type, and an empty one ends them.
            for (var entry = (UNICODE_STRING*)start; status == 0 && entry->Buffer is not null && (!single || entry == start); entry += 2)
            {
                if (entry->Text.StartsWith(prefix))
                {
                    names.Add(entry->Text.ToString());
                }
            }

            return status;
        }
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
