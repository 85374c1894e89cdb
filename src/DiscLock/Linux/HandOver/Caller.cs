using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.HandOver;

/// <summary>Reads the memory and descriptors of a thread whose call is stopped. Null means that it is closed to us.</summary>
internal sealed unsafe class Caller(int tid)
{
    private const int PathMax = 4096, ShortText = 256;

    public int Tid => tid;

    public string Folder { get; } = "/proc/" + tid.ToString(System.Globalization.CultureInfo.InvariantCulture);

    /// <summary>Whether its descriptors and directories can be seen.</summary>
    public bool IsInSight => Inspect(() => Files.ReadLink($"{Folder}/root")) is not null;

    /// <summary>As much as is mapped.</summary>
    public byte[]? ReadMemory(long address, int most)
    {
        // arm64 lets a pointer carry a tag in its top byte.
        address &= 0x00FFFFFFFFFFFFFF;
        byte[] bytes = new byte[most];
        fixed (byte* start = bytes)
        {
            IoVec local = new() { Base = start, Length = most }, remote = new() { Base = (void*)address, Length = most };
            int length = (int)process_vm_readv(tid, &local, 1, &remote, 1, 0);
            if (length >= 0)
            {
                return bytes[..length];
            }
        }

        using SafeFileHandle? memory = Inspect(() => Files.Open($"{Folder}/mem", O_RDONLY));
        if (memory is null)
        {
            return null;
        }

        return bytes[..(int)Math.Max(pread(memory, bytes, most, address), 0)];
    }

    /// <summary>A C string. Empty if there is none at that address.</summary>
    public string? ReadText(long address)
    {
        if (address == 0)
        {
            return "";
        }

        byte[]? bytes = ReadMemory(address, ShortText);
        if (bytes is { Length: ShortText } && !bytes.AsSpan().Contains((byte)0))
        {
            bytes = ReadMemory(address, PathMax);
        }

        return bytes is null ? null : FileNames.Decode(bytes.AsSpan(0, Math.Max(Array.IndexOf(bytes, (byte)0), 0)));
    }

    /// <summary>What a descriptor leads to. Null too if it is not open.</summary>
    public NodeId? NodeAt(int fd) => Inspect(() => Files.Stat($"{Folder}/fd/{fd}")?.Id);

    /// <summary>Looks into procfs. Root without CAP_SYS_PTRACE, as in Docker, is let in only as the caller's own user.</summary>
    public T? Inspect<T>(Func<T?> look)
    {
        T? found = look();
        if (found is not null || Errno.Last is not (Errno.EACCES or Errno.EPERM) || geteuid() != 0 || CallProbe.ForbidsImpersonation() || Credentials.Read(tid) is not { } theirs)
        {
            return found;
        }

        // Raw system calls change this thread alone.
        long ownGid = syscall(SYS_setfsgid, (nint)theirs.Gid);
        long ownUid = syscall(SYS_setfsuid, (nint)theirs.Uid);
        try
        {
            return look();
        }
        finally
        {
            syscall(SYS_setfsuid, (nint)ownUid);
            syscall(SYS_setfsgid, (nint)ownGid);
        }
    }
}
