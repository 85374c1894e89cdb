using DiscLock.Cli.Linux.HandOver;
using DiscLock.Linux.Native;

namespace DiscLock.Cli.Linux;

/// <summary>Inheritable copies of the locks' descriptors. The command and the standby each get them, so either keeps the locks alive.</summary>
internal sealed class InheritedDescriptors : IDisposable
{
    // Above the numbers that shell scripts redirect. Staying under 64 spares the kernel a slow growth of the table.
    private const int FirstNumber = 20;

    private readonly List<SafeFileHandle> copies = [];

    public InheritedDescriptors(List<DriveLock> locks, FilterListener? listener)
    {
        Listener = listener;
        try
        {
            Description = locks.ConvertAll(held => string.Join(',', [NeedsHandOver(held) ? Keeper.Claimed : "plain", .. held.Held.Inheritance.ConvertAll(Keep)]));
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>For the standby alone.</summary>
    public FilterListener? Listener { get; }

    /// <summary>For each lock, its kind and its descriptors' numbers, the record's socket first.</summary>
    public List<string> Description { get; }

    public static bool NeedsHandOver(DriveLock held) => (held.Protection & Protection.ExclusiveOpens) != 0 && !held.Held.IsJoined;

    public static SafeFileHandle Inheritable(SafeFileHandle file) =>
        Files.Adopt(Libc.fcntl(file, Libc.F_DUPFD, FirstNumber) is >= 0 and var high ? high : Libc.fcntl(file, Libc.F_DUPFD, 3), "a copy of the lock")
        ?? throw Errno.Failure("cannot pass the lock on");

    public void Dispose() => copies.ForEach(copy => copy.Dispose());

    private string Keep(SafeFileHandle file)
    {
        copies.Add(Inheritable(file));
        return $"{copies[^1].Number()}";
    }
}
