using System.Globalization;
using DiscLock.Linux.Native;

namespace DiscLock.Linux.Processes;

/// <summary>The system's user names.</summary>
internal static class Users
{
    /// <summary>The name, or the number where there is none.</summary>
    public static string NameOf(uint uid)
    {
        // A static program's C library would still load the host's NSS modules, which were built for another, and crash.
        string? name = Libc.IsStatic ? InPasswd(uid) : ThroughNss(uid);
        return name ?? uid.ToString(CultureInfo.InvariantCulture);
    }

    /// <summary>The first name that the text of a passwd file gives the user.</summary>
    public static string? Find(ReadOnlySpan<char> passwd, uint uid)
    {
        Span<Range> fields = stackalloc Range[4];
        foreach (Range range in passwd.Split('\n'))
        {
            // Lines that start with + or - refer to NIS.
            ReadOnlySpan<char> line = passwd[range].TrimStart();
            if (line is [not ('#' or '+' or '-' or ':'), ..]
                && line.Split(fields, ':') == fields.Length
                && uint.TryParse(line[fields[2]], NumberStyles.None, CultureInfo.InvariantCulture, out uint number)
                && number == uid)
            {
                return line[fields[0]].ToString();
            }
        }

        return null;
    }

    private static string? InPasswd(uint uid) => Find(Files.ReadText("/etc/passwd"), uid);

    private static unsafe string? ThroughNss(uint uid)
    {
        const int Size = 8192;

        // struct passwd is six words, and starts with the name.
        byte** passwd = stackalloc byte*[6];
        byte* strings = stackalloc byte[Size];
        int errno = Libc.getpwuid_r(uid, passwd, strings, Size, out nint found);
        return errno == 0 && found != 0 ? FileNames.Decode(passwd[0]) : null;
    }
}
