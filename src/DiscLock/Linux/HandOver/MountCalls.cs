using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.HandOver;

/// <summary>Steps aside for a mount of the drive, by either of the kernel's interfaces. No descriptor can stand in for one.</summary>
internal sealed class MountCalls(JobDevices devices)
{
    // The newer interface names the source in one call, and claims it in a later one on the same descriptor.
    private readonly Dictionary<(string? Process, int Fd), NodeId?> sources = [];

    public void Mount(StoppedCall call)
    {
        if (!MayBeOurs(call.Caller, call.Argument(0), out NodeId? node))
        {
            call.Continue();
            return;
        }

        // Only a canonical path in our own view can be compared with the mount table.
        string? target = call.Caller.ReadText(call.Argument(1));
        using CallerPath? path = target is [_, ..] ? CallerPath.Find(call.Caller, AT_FDCWD, target) : null;
        using SafeFileHandle? directory = path?.Open();
        bool sharesView = Files.ReadLink($"{call.Caller.Folder}/ns/mnt") == Files.ReadLink("/proc/self/ns/mnt");
        string? mountPoint = directory is not null && sharesView ? Files.ReadLink(directory.ProcPath()) : null;
        devices.StepAside(call, node, mounts: true, mountPoint);
    }

    public void Configure(StoppedCall call)
    {
        (string?, int) context = (Files.Field(Files.ReadText($"{call.Caller.Folder}/status"), "Tgid:"), (int)call.Argument(0));
        NodeId? node;
        if ((uint)call.Argument(1) == SyscallFilter.FSCONFIG_SET_STRING)
        {
            if (call.Caller.ReadText(call.Argument(2)) is null or "source" && MayBeOurs(call.Caller, call.Argument(3), out node))
            {
                lock (sources)
                {
                    sources[context] = node;
                }
            }

            call.Continue();
            return;
        }

        bool isOurs;
        lock (sources)
        {
            isOurs = sources.Remove(context, out node);
        }

        if (isOurs)
        {
            devices.StepAside(call, node, mounts: true);
        }
        else
        {
            call.Continue();
        }
    }

    /// <param name="caller">Who mounts.</param>
    /// <param name="sourceAddress">Where its source is.</param>
    /// <param name="node">What that leads to. Null if we cannot tell.</param>
    private bool MayBeOurs(Caller caller, long sourceAddress, out NodeId? node)
    {
        node = null;
        string? source = caller.ReadText(sourceAddress);
        if (source == "")
        {
            return false;
        }

        using CallerPath? path = source is null ? null : CallerPath.Find(caller, AT_FDCWD, source);
        bool isCertain = false;
        node = path?.Identify(out isCertain);
        return !isCertain || (node is { Type: Statx.Block } named && devices.Blocking(named) is not null);
    }
}
