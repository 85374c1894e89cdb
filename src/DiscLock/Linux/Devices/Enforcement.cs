using System.Runtime.InteropServices;
using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Devices;

/// <summary>
/// A device filter on the root cgroup that refuses a drive's nodes to every process outside our
/// <see cref="ExemptCgroup"/>. It hangs on a BPF link, so it ends with that descriptor's last copy.
/// </summary>
internal sealed unsafe class Enforcement
{
    private const int BPF_PROG_LOAD = 5, BPF_LINK_CREATE = 28, BPF_LINK_DETACH = 34;
    private const int BPF_PROG_TYPE_CGROUP_DEVICE = 15, BPF_CGROUP_DEVICE = 6;
    private const int BPF_DEVCG_DEV_BLOCK = 1, BPF_DEVCG_DEV_CHAR = 2, BPF_DEVCG_ACC_READ = 2, BPF_DEVCG_ACC_WRITE = 4;
    private const int BPF_FUNC_get_current_cgroup_id = 80, BPF_FUNC_get_current_ancestor_cgroup_id = 123;

    private const byte LoadWord = 0x61, LoadWide = 0x18, Move = 0xB7, MoveRegister = 0xBF, And = 0x57, ShiftRight = 0x77;
    private const byte Jump = 0x05, JumpIfEqual = 0x15, JumpIfSame = 0x1D, JumpUnlessEqual = 0x55, Call = 0x85, Exit = 0x95;

    private readonly ExemptCgroup exempt;

    /// <param name="drive">How the drive is shown.</param>
    /// <param name="nodes">What to refuse.</param>
    /// <param name="owner">Another process that is to be exempt.</param>
    public Enforcement(string drive, List<NodeId> nodes, int? owner)
    {
        exempt = ExemptCgroup.Enter(drive);
        try
        {
            if (owner is { } pid)
            {
                exempt.Admit(drive, pid);
            }

            using SafeFileHandle program = Load(drive, nodes);
            using SafeFileHandle root = Files.Open(exempt.Root, O_RDONLY) ?? throw ExemptCgroup.Failure(drive, $"cannot open {exempt.Root}");
            int link = Bpf(BPF_LINK_CREATE, [program.Number(), root.Number(), BPF_CGROUP_DEVICE, 0]);
            Link = Files.Adopt(link, "a BPF link") ?? throw ExemptCgroup.Failure(drive, "the kernel refused to attach the BPF program");
        }
        catch
        {
            exempt.Leave();
            throw;
        }
    }

    public SafeFileHandle Link { get; }

    /// <summary>Ends the filter for every copy of the link.</summary>
    public void Detach() => Bpf(BPF_LINK_DETACH, [Link.Number()]);

    public void End()
    {
        Detach();
        Link.Dispose();
        exempt.Leave();
    }

    private static int Bpf(int command, ReadOnlySpan<int> attributes)
    {
        fixed (int* pointer = attributes)
        {
            return (int)syscall(SYS_bpf, command, (nint)pointer, attributes.Length * sizeof(int));
        }
    }

    private static SafeFileHandle? Load(ulong[] program)
    {
        fixed (ulong* code = program)
        fixed (byte* licence = "MIT\0"u8)
        {
            // The type and the length share a word; then come two pointers.
            ReadOnlySpan<long> attributes = [BPF_PROG_TYPE_CGROUP_DEVICE | ((long)program.Length << 32), (long)code, (long)licence];
            return Files.Adopt(Bpf(BPF_PROG_LOAD, MemoryMarshal.Cast<long, int>(attributes)), "a BPF program");
        }
    }

    private static ulong Op(byte code, int target = 0, int source = 0, int skip = 0, int value = 0) =>
        code | ((ulong)(uint)(target | (source << 4)) << 8) | ((ulong)(ushort)skip << 16) | ((ulong)(uint)value << 32);

    private SafeFileHandle Load(string drive, List<NodeId> nodes)
    {
        // Older kernels lack the ancestor helper here. There a command that makes cgroups of its own loses the drive.
        SafeFileHandle? program = Load(Program(nodes, BPF_FUNC_get_current_ancestor_cgroup_id));
        program ??= Load(Program(nodes, BPF_FUNC_get_current_cgroup_id));
        return program ?? throw ExemptCgroup.Failure(drive, "the kernel refused the BPF program");
    }

    private ulong[] Program(List<NodeId> nodes, int cgroupHelper)
    {
        // r1 points to { access << 16 | type, major, minor }. The program returns 1 to allow.
        ulong[] allow = [Op(Move, 0, value: 1), Op(Exit)];
        List<ulong> code =
        [
            Op(LoadWord, 2, 1, skip: 0), Op(LoadWord, 3, 1, skip: 4), Op(LoadWord, 4, 1, skip: 8),
            Op(MoveRegister, 5, 2), Op(And, 5, value: 0xFFFF),
            Op(ShiftRight, 2, value: 16), Op(And, 2, value: BPF_DEVCG_ACC_READ | BPF_DEVCG_ACC_WRITE),

            // mknod passes: it is the open of such a node that is refused.
            Op(JumpIfEqual, 2, skip: nodes.Count * 4, value: 0),
        ];
        for (int i = 0; i < nodes.Count; i++)
        {
            code.AddRange(
                Op(JumpUnlessEqual, 5, skip: 3, value: nodes[i].Type == Statx.Block ? BPF_DEVCG_DEV_BLOCK : BPF_DEVCG_DEV_CHAR),
                Op(JumpUnlessEqual, 3, skip: 2, value: (int)nodes[i].Device.Major),
                Op(JumpUnlessEqual, 4, skip: 1, value: (int)nodes[i].Device.Minor),
                Op(Jump, skip: ((nodes.Count - 1 - i) * 4) + allow.Length));
        }

        return
        [
            .. code,
            .. allow,
            Op(Move, 1, value: exempt.Level), Op(Call, value: cgroupHelper),
            Op(LoadWide, 2, value: (int)exempt.Id), Op(0, value: (int)(exempt.Id >> 32)),
            Op(JumpIfSame, 0, 2, skip: 2), Op(Move, 0, value: 0), Op(Exit),
            .. allow,
        ];
    }
}
