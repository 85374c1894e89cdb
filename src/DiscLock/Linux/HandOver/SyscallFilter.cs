using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.HandOver;

/// <summary>
/// The seccomp filter that stops what our lock would make fail: exclusive opens, mounts, mappings, <c>flock</c>, and
/// working the door. It stops every <c>openat2</c>, whose flags a filter cannot read.
/// </summary>
/// <remarks>
/// It sees a program start by <c>set_tid_address</c>, which the C library calls before <c>main</c>. Stopping <c>execve</c> would
/// let the old program's signal handlers make it fail with EINTR, whereas a new program has none yet.
/// </remarks>
internal static unsafe class SyscallFilter
{
    public const uint FSCONFIG_SET_STRING = 1, FSCONFIG_CMD_CREATE = 6;
    public const int SECCOMP_SET_MODE_FILTER = 1;

    // FSCONFIG_CMD_CREATE_EXCL, from Linux 6.6.
    private const uint CreateExclusively = 8;

    private const int SECCOMP_FILTER_FLAG_SPEC_ALLOW = 4, SECCOMP_FILTER_FLAG_NEW_LISTENER = 8, SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV = 32;
    private const uint SECCOMP_RET_USER_NOTIF = 0x7FC00000, SECCOMP_RET_ALLOW = 0x7FFF0000;
    private const uint MS_REMOUNT = 0x20, MS_BIND = 0x1000, MS_MOVE = 0x2000;

    // Offsets in struct seccomp_data. An argument's low half comes first.
    private const uint NumberAt = 0, ArchitectureAt = 4, ArgumentsAt = 16;

    private enum Label
    {
        Next,
        OtherArchitecture,
        OpenAt,
        Open,
        Ioctl,
        Mount,
        FsConfig,
        Stop,
        Allow,
    }

    /// <summary>Filters the calling thread and what it starts. Null, with <see cref="Errno.Last"/>, when the kernel refuses.</summary>
    public static SafeFileHandle? Install()
    {
        ulong[] code = Program();
        fixed (ulong* first = code)
        {
            nint* program = stackalloc nint[] { code.Length, (nint)first };

            // The second flag keeps older kernels from slowing the command down. The third, from Linux 5.19, spares it most EINTRs.
            const int Flags = SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_SPEC_ALLOW;
            long listener = syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, Flags | SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV, (nint)program);
            if (listener < 0 && Errno.Last == Errno.EINVAL)
            {
                listener = syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, Flags, (nint)program);
            }

            return listener < 0 ? null : new SafeFileHandle((nint)listener, ownsHandle: true);
        }
    }

    private static ulong[] Program()
    {
        var code = new FilterAssembler();
        code.Load(ArchitectureAt);
        Dispatch(CallNumbers.All[0], otherwise: Label.OtherArchitecture);
        At(Label.OtherArchitecture);
        Dispatch(CallNumbers.All[1], otherwise: Label.Allow);

        TestOpenFlags(Label.OpenAt, argument: 2);
        TestOpenFlags(Label.Open, argument: 1);

        LoadArgument(Label.Ioctl, 1);
        If(MountCalls.DM_TABLE_LOAD, Label.Stop);
        If(CDROM_LOCKDOOR, Label.Stop, Label.Allow);

        LoadArgument(Label.Mount, 3);
        code.And(MS_REMOUNT | MS_BIND | MS_MOVE);
        If(0, Label.Stop, Label.Allow);

        LoadArgument(Label.FsConfig, 1);
        If(FSCONFIG_SET_STRING, Label.Stop);
        If(FSCONFIG_CMD_CREATE, Label.Stop);
        If(CreateExclusively, Label.Stop, Label.Allow);

        At(Label.Stop);
        code.Return(SECCOMP_RET_USER_NOTIF);
        At(Label.Allow);
        code.Return(SECCOMP_RET_ALLOW);
        return code.Finish();

        void At(Label label) => code.Place((int)label);

        void If(uint value, Label then, Label otherwise = Label.Next) => code.JumpIfEqual(value, (int)then, (int)otherwise);

        void LoadArgument(Label label, uint argument)
        {
            At(label);
            code.Load(ArgumentsAt + (argument * sizeof(ulong)));
        }

        void TestOpenFlags(Label label, uint argument)
        {
            LoadArgument(label, argument);
            code.And(O_EXCL | O_CREAT);
            If(O_EXCL, Label.Stop, Label.Allow);
        }

        void Dispatch(CallNumbers calls, Label otherwise)
        {
            If(calls.Architecture, Label.Next, otherwise);
            code.Load(NumberAt);
            If(calls.OpenAt, Label.OpenAt);
            If(calls.Ioctl, Label.Ioctl);
            If(calls.Open, calls.Open == CallNumbers.None ? Label.Allow : Label.Open);
            If(calls.Flock, Label.Stop);
            If(calls.Mount, Label.Mount);
            If(calls.SetTidAddress, Label.Stop);
            If((uint)SYS_fsconfig, Label.FsConfig);
            If((uint)SYS_openat2, Label.Stop, Label.Allow);
        }
    }
}
