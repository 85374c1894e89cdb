using System.Runtime.InteropServices;
using DiscLock.Linux.Native;

namespace DiscLock.Cli.Linux.HandOver;

/// <summary>One instruction set's numbers for the calls that the hand-over stops. arm64 has no <c>open</c>.</summary>
internal sealed record CallNumbers(uint Architecture, uint Open, uint OpenAt, uint Flock);

/// <summary>
/// The seccomp filter that stops what our lock would make fail: <c>flock</c>, and opens with
/// <c>O_EXCL</c> but not <c>O_CREAT</c>. It stops every <c>openat2</c>, whose flags a filter cannot read.
/// </summary>
internal static unsafe class SyscallFilter
{
    private const uint None = uint.MaxValue;
    private const int SECCOMP_SET_MODE_FILTER = 1;
    private const int SECCOMP_FILTER_FLAG_SPEC_ALLOW = 4, SECCOMP_FILTER_FLAG_NEW_LISTENER = 8, SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV = 32;
    private const uint SECCOMP_RET_USER_NOTIF = 0x7FC00000, SECCOMP_RET_ALLOW = 0x7FFF0000;
    private const ushort Load = 0x20, And = 0x54, JumpIfEqual = 0x15, Jump = 0x05, Return = 0x06;
    private const uint NumberAt = 0, ArchitectureAt = 4, SecondArgumentAt = 24, ThirdArgumentAt = 32;

    /// <summary>This machine's instruction set, and its 32-bit forerunner.</summary>
    public static CallNumbers[] Architectures { get; } = Libc.IsArm64
        ? [new(0xC00000B7, None, 56, 32), new(0x40000028, 5, 322, 143)]
        : [new(0xC000003E, 2, 257, 73), new(0x40000003, 5, 295, 143)];

    /// <summary>Filters the calling thread and what it starts. Null, with <see cref="Errno.Last"/>, when the kernel refuses.</summary>
    public static SafeFileHandle? Install()
    {
        Instruction[] code = Program();
        fixed (Instruction* first = code)
        {
            nint* program = stackalloc nint[] { code.Length, (nint)first };

            // The second flag keeps older kernels from slowing the command down. The third, from Linux 5.19, spares it EINTR.
            const int Flags = SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_SPEC_ALLOW;
            long listener = Libc.syscall(Posix.SYS_seccomp, SECCOMP_SET_MODE_FILTER, Flags | SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV, (nint)program);
            if (listener < 0 && Errno.Last == Errno.EINVAL)
            {
                listener = Libc.syscall(Posix.SYS_seccomp, SECCOMP_SET_MODE_FILTER, Flags, (nint)program);
            }

            return listener < 0 ? null : new SafeFileHandle((nint)listener, ownsHandle: true);
        }
    }

    private static Instruction[] Program()
    {
        const int BlockLength = 7;
        int thirdIsFlags = Architectures.Length * BlockLength + 1, secondIsFlags = thirdIsFlags + 2, notify = secondIsFlags + 3, allow = notify + 1;
        var code = new Instruction[allow + 1];
        int at = 0;
        foreach (CallNumbers calls in Architectures)
        {
            int next = at + BlockLength;
            Emit(Load, ArchitectureAt);
            Branch(calls.Architecture, at + 1, next);
            Emit(Load, NumberAt);
            Branch(calls.OpenAt, thirdIsFlags, at + 1);
            Branch(calls.Open, calls.Open == None ? allow : secondIsFlags, at + 1);
            Branch(calls.Flock, notify, at + 1);
            Branch((uint)Posix.SYS_openat2, notify, allow);
        }

        Emit(Return, SECCOMP_RET_ALLOW);
        Emit(Load, ThirdArgumentAt);
        Emit(Jump, 1);
        Emit(Load, SecondArgumentAt);
        Emit(And, Libc.O_EXCL | Libc.O_CREAT);
        Branch(Libc.O_EXCL, notify, allow);
        Emit(Return, SECCOMP_RET_USER_NOTIF);
        Emit(Return, SECCOMP_RET_ALLOW);
        return code;

        void Emit(ushort operation, uint value) => code[at++] = new Instruction(operation, 0, 0, value);

        void Branch(uint value, int ifEqual, int otherwise)
        {
            code[at] = new Instruction(JumpIfEqual, (byte)(ifEqual - at - 1), (byte)(otherwise - at - 1), value);
            at++;
        }
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Instruction(ushort Operation, byte SkipIfTrue, byte SkipIfFalse, uint Value);
}
