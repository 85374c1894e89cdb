using DiscLock.Linux.Drives;
using DiscLock.Linux.Monitoring;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;

namespace DiscLock.Linux.HandOver;

/// <summary>The start of a program in the job: the moment to catch up with its closes, and to say what will not work.</summary>
/// <param name="devices">The job's devices.</param>
/// <param name="warnOfSetuid">Null where setuid programs work.</param>
internal sealed class ExecCalls(JobDevices devices, Action<string>? warnOfSetuid)
{
    private const int MostArguments = 12;

    private bool hasWarned;

    public void Exec(StoppedCall call)
    {
        foreach ((PublishedLock held, IMonitored device) in devices.All)
        {
            device.Monitor.CatchUp();
            if (held.Kernel.Protection.HasFlag(Protection.AllAccess))
            {
                WarnIfOutsideCgroup(held, call.Caller);
            }
        }

        int first = call.Number == call.Calls.Exec ? 0 : 1;
        string path = call.Caller.ReadText(call.Argument(first)) ?? "";
        if (!path.StartsWith('/'))
        {
            string start = first == 0 || (int)call.Argument(0) == Libc.AT_FDCWD ? "cwd" : $"fd/{(int)call.Argument(0)}";
            path = Path.Join(Files.ReadLink($"{call.Caller.Folder}/{start}"), path);
        }

        if (path.EndsWith("/udisksctl", StringComparison.Ordinal) && Files.Exists(path))
        {
            StepAsideForUdisks(call.Caller, ReadArguments(call, call.Argument(first + 1)));
        }

        // The file system may be slow, or served by the job itself.
        call.Continue();
        if (warnOfSetuid is not null && !hasWarned && Privileges.GainedBy(path, () => Privileges.IdsOf(call.Caller.Tid)) is { } gain)
        {
            hasWarned = true;
            warnOfSetuid($"{path} {gain}, but runs without those privileges: the filter that lets an ordinary user's job into the drive forbids them; use --advisory");
        }
    }

    private static void WarnIfOutsideCgroup(PublishedLock held, Caller caller)
    {
        string? ours = Files.Field(Files.ReadText("/proc/self/cgroup"), "0::");
        string? theirs = Files.Field(Files.ReadText($"{caller.Folder}/cgroup"), "0::");
        if (ours is not null && theirs?.StartsWith(ours, StringComparison.Ordinal) == false)
        {
            held.Warnings.Add($"a process of the job has moved to a cgroup of its own, where the kernel refuses it {held.Drive.Path} as it does everyone else; leave out --enforce");
        }
    }

    private static List<string> ReadArguments(StoppedCall call, long address)
    {
        int size = call.Calls.PointerSize;
        byte[] table = call.Caller.ReadMemory(address, MostArguments * size) ?? [];
        List<string> arguments = [];
        for (int at = 0; at + size <= table.Length; at += size)
        {
            long pointer = size == sizeof(long) ? BitConverter.ToInt64(table, at) : BitConverter.ToUInt32(table, at);
            if (pointer == 0)
            {
                break;
            }

            arguments.Add(call.Caller.ReadText(pointer) ?? "");
        }

        return arguments;
    }

    /// <summary>udisks mounts for the job from outside it, and then waits for udev.</summary>
    private void StepAsideForUdisks(Caller caller, List<string> arguments)
    {
        if (arguments is not [_, "mount" or "unmount", ..] || ProcessInfo.Read(caller.Tid) is not { } process)
        {
            return;
        }

        List<NodeId> named = [.. arguments.Select(word => Files.Stat(word[(word.IndexOf('=') + 1)..])?.Id).OfType<NodeId>().Where(node => node.Type == Statx.Block)];
        foreach ((PublishedLock held, IMonitored device) in devices.All)
        {
            if (named.Count == 0 || named.Exists(node => devices.Blocking(node) == device))
            {
                var borrower = new Borrower(caller.Tid, () => !ProcessEnd.IsRunning(caller.Tid, process.StartTag), held.Includes) { Mounts = true };
                device.Monitor.StepAside(claim => claim.Node.Type == Statx.Block, borrower);
                device.Monitor.LendFlocks(borrower, toUdev: true);
            }
        }
    }
}
