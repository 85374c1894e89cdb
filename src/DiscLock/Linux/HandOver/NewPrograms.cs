using DiscLock.Linux.Drives;
using DiscLock.Linux.Monitoring;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;

namespace DiscLock.Linux.HandOver;

/// <summary>A program of the job that has just started: the moment to catch up with the job's closes, and to say what will not work.</summary>
/// <param name="devices">The job's devices.</param>
/// <param name="warnOfSetuid">Null where setuid programs work.</param>
internal sealed class NewPrograms(JobDevices devices, Action<string>? warnOfSetuid)
{
    private bool hasWarned;

    public void Started(StoppedCall call)
    {
        Caller caller = call.Caller;
        foreach ((PublishedLock held, IMonitored device) in devices.All)
        {
            device.Monitor.CatchUp();
            if (held.Kernel.Protection.HasFlag(Protection.AllAccess))
            {
                WarnIfOutsideCgroup(held, caller);
            }
        }

        string? program = ProgramOf(caller);
        if (IsUdisks(program))
        {
            StepAsideForUdisks(caller);
        }

        // While the program is stopped, our line cannot land in the middle of its own complaint.
        WarnIfDisarmed(caller, program);
        call.Continue();
    }

    private static string? ProgramOf(Caller caller) => caller.Inspect(() => Files.ReadLink(caller.Folder + "/exe"));

    private static bool IsUdisks(string? program) => program?.EndsWith("/" + Udisks.Client, StringComparison.Ordinal) == true;

    private static void WarnIfOutsideCgroup(PublishedLock held, Caller caller)
    {
        string? ours = Files.Field(Files.ReadText("/proc/self/cgroup"), "0::");
        string? theirs = Files.Field(Files.ReadText($"{caller.Folder}/cgroup"), "0::");
        if (ours is not null && theirs?.StartsWith(ours, StringComparison.Ordinal) == false)
        {
            held.Warnings.Add($"a process of the job has moved to a cgroup of its own, where the kernel refuses it {held.Drive.Path} as it does everyone else; leave out --enforce");
        }
    }

    private void WarnIfDisarmed(Caller caller, string? program)
    {
        if (warnOfSetuid is null || hasWarned)
        {
            return;
        }

        // A program that may be run but not read, as sudo is on some systems, shows only its name.
        if (program is null && ProcessInfo.Read(caller.Tid) is { } hidden)
        {
            program = SearchPath.Find(hidden.Command);
        }

        if (program is not null && Privileges.GainedBy(program, () => Privileges.IdsOf(caller.Tid)) is { } gain)
        {
            hasWarned = true;
            warnOfSetuid($"{program} {gain}, but runs without those privileges: the filter that lets an ordinary user's job into the drive forbids them; use --advisory");
        }
    }

    private void StepAsideForUdisks(Caller caller)
    {
        if (Udisks.Request(caller.Tid) is not { } arguments)
        {
            return;
        }

        List<NodeId> named = [.. arguments.Select(word => Files.Stat(word[(word.IndexOf('=') + 1)..])?.Id).OfType<NodeId>().Where(node => node.Type == Statx.Block)];
        foreach ((PublishedLock held, IMonitored device) in devices.All)
        {
            bool isMeant = named.Count == 0 || named.Exists(node => devices.Blocking(node) == device);
            if (isMeant && Udisks.AsBorrower(caller.Tid, held.Includes) is { } borrower)
            {
                device.Monitor.StepAside(claim => claim.Node.Type == Statx.Block, borrower);
                device.Monitor.ShareFlocks(borrower);
            }
        }
    }
}
