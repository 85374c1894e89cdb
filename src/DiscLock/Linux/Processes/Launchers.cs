using DiscLock.Linux.Native;
using DiscLock.Text;

namespace DiscLock.Linux.Processes;

/// <summary>Finds the process that called a <c>disclock lock</c>, past those that only wait for it, and tells it from one that has adopted it.</summary>
internal static class Launchers
{
    /// <summary>Null if it has ended or is out of sight.</summary>
    /// <param name="front">The <c>disclock lock</c>.</param>
    /// <param name="warn">Told where the caller looks like a launcher that we do not know.</param>
    public static int? FindCaller(int front, Action<string> warn)
    {
        int pid = front;
        ProcessInfo? child = ProcessInfo.Read(pid), parent = ProcessInfo.Read(child?.Parent ?? 0);
        while (parent?.Command is "sudo" or "doas" or "timeout" or "time" or "chronic" or "strace" or "flock" or "setsid" or "runuser" or "xargs")
        {
            (pid, child, parent) = (child!.Parent, parent, ProcessInfo.Read(parent.Parent));
        }

        if (child is null || parent is null || HasAdopted(parent, child, pid))
        {
            return null;
        }

        if (Arguments(child.Parent).AsSpan(1).EndsWith(Arguments(front)))
        {
            warn($"the lock ends with {parent.Command} (pid {child.Parent}), which may only be waiting for this command; name the lock's owner with --pid");
        }

        return child.Parent;
    }

    /// <summary>The kernel keeps no note of an adoption, so this goes by what a process cannot have had from its true parent.</summary>
    private static bool HasAdopted(ProcessInfo parent, ProcessInfo child, int pid)
    {
        if (child.Session != parent.Session)
        {
            bool isReaper = child.Parent == 1 || parent.Command is "systemd" or "tini" or "dumb-init" or "conmon" || Wording.IsHelper(parent.Command);
            return child.Session != pid || isReaper;
        }

        // Only a shell puts its child into a third process's group, or has it ignore these two signals, as it does for "&".
        bool hasForeignGroup = child.Group != parent.Group && child.Group != pid;
        bool ranInBackground = IgnoresKeyboard(pid) && !IgnoresKeyboard(child.Parent);
        return (hasForeignGroup || ranInBackground) && !MayBeShell(child.Parent);
    }

    private static bool IgnoresKeyboard(int pid) => (~Signals.IgnoredBy($"{pid}") & Signals.Set(Libc.SIGINT, Libc.SIGQUIT)) == 0;

    private static bool MayBeShell(int pid) =>
        Path.GetFileName(Files.ReadLink($"/proc/{pid}/exe")) is not { } program || program.Contains("sh", StringComparison.Ordinal) || program.StartsWith("busybox", StringComparison.Ordinal);

    /// <summary>A program may be named by its path in one command line and not in another, and <c>sh -c</c> has its command as one argument.</summary>
    private static string[] Arguments(int pid) => Array.ConvertAll((Files.ReadText($"/proc/{pid}/cmdline") ?? "").Split('\0', ' '), static word => Path.GetFileName(word));
}
