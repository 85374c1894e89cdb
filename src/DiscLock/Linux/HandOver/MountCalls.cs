using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.HandOver;

/// <summary>Steps aside where the kernel itself claims the drive for the job: for a mount, by either interface, or a device-mapper table.</summary>
internal sealed class MountCalls(JobDevices devices)
{
    public const uint DM_TABLE_LOAD = 0xC138FD09;

    // struct dm_ioctl, which the targets and their parameters follow. The devices come early in those.
    private const int DmHeaderSize = 312, DmSizeAt = 12, MostDmBytes = 1 << 16;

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

    /// <summary>A table, as <c>cryptsetup</c> and <c>dmsetup</c> load, names its devices in text: by number or by path.</summary>
    public void Map(StoppedCall call)
    {
        byte[] request = call.Caller.ReadMemory(call.Argument(2), MostDmBytes) ?? [];
        int size = request.Length > DmHeaderSize ? Math.Clamp(BitConverter.ToInt32(request, DmSizeAt), DmHeaderSize, request.Length) : 0;
        string table = size == 0 ? "" : FileNames.Decode(request.AsSpan(DmHeaderSize..size));
        foreach (string word in table.Split([' ', '\0'], StringSplitOptions.RemoveEmptyEntries))
        {
            using CallerPath? path = word[0] == '/' ? CallerPath.Find(call.Caller, AT_FDCWD, word) : null;
            NodeId? node = DeviceNumber.Parse(word) is { } number ? new NodeId(Statx.Block, number) : path?.Identify(out _);
            if (node is { Type: Statx.Block } named && devices.Blocking(named) is not null)
            {
                devices.StepAside(call, named, mounts: true);
                return;
            }
        }

        call.Continue();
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
