using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;

namespace DiscLock.Linux.Monitoring;

/// <summary>The job's use of udisks, which mounts for it from outside and then waits for udev.</summary>
internal static class Udisks
{
    public const string Client = "udisksctl";

    /// <summary>A process's arguments, if they ask for a mount or an unmount. Otherwise null.</summary>
    public static string[]? Request(int pid)
    {
        string[]? arguments = Files.ReadText($"/proc/{pid}/cmdline")?.Split('\0');
        return arguments is [_, "mount" or "unmount", ..] ? arguments : null;
    }

    /// <summary>A call that lasts as long as the client does. Null if that has ended.</summary>
    public static Borrower? AsBorrower(int pid, Predicate<int> isOfJob) =>
        ProcessInfo.Read(pid) is { } process ? new Borrower(pid, () => !ProcessEnd.IsRunning(pid, process.StartTag), isOfJob) { Mounts = true } : null;

    public static Borrower? FindClient(Predicate<int> isOfJob)
    {
        int pid = ProcessInfo.AllPids().Find(each => ProcessInfo.Read(each)?.Command == Client && Request(each) is not null && isOfJob(each));
        return pid == 0 ? null : AsBorrower(pid, isOfJob);
    }
}
