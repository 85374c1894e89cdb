using DiscLock.Linux.Native;

namespace DiscLock.Linux.Processes;

/// <summary>What a program gains when it is started, which <c>no_new_privs</c> denies it.</summary>
internal static class Privileges
{
    private const int SetUid = 0x800, SetGid = 0x400;

    /// <summary>Such as "is setuid", or null.</summary>
    /// <param name="path">The program.</param>
    /// <param name="starter">The user and group that start it.</param>
    public static string? GainedBy(string path, Func<(uint Uid, uint Gid)> starter)
    {
        if (Files.Stat(path) is not { Type: Statx.Regular } file)
        {
            return null;
        }

        bool hasCapabilities = Libc.getxattr(path, "security.capability", [], 0) > 0;
        if ((file.Mode & (SetUid | SetGid)) == 0 && !hasCapabilities)
        {
            return null;
        }

        (uint uid, uint gid) = starter();
        return file switch
        {
            _ when uid == 0 => null,
            _ when (file.Mode & SetUid) != 0 && file.Uid != uid => "is setuid",
            _ when (file.Mode & SetGid) != 0 && file.Gid != gid => "is setgid",
            _ => hasCapabilities ? "has file capabilities" : null,
        };
    }

    /// <summary>Whether a command is a snap's, which is a link to the launcher <c>snap</c>. That starts a privileged program in turn.</summary>
    public static bool IsSnap(string path)
    {
        using SafeFileHandle? file = Files.Open(path, Libc.O_PATH);
        bool leadsToLauncher = file is not null && Path.GetFileName(Files.ReadLink(file.ProcPath())) == "snap";
        return leadsToLauncher || path.Contains("/snap/bin/", StringComparison.Ordinal);
    }

    public static (uint Uid, uint Gid) IdsOf(int pid) => Credentials.Read(pid) is { } credentials ? (credentials.Uid, credentials.Gid) : (Libc.geteuid(), uint.MaxValue);
}
