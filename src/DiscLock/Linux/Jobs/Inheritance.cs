using System.Globalization;
using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Jobs;

/// <summary>What a guard or a keeper has from the user's process.</summary>
internal static class Inheritance
{
    private const uint SgMajor = 21;

    /// <summary>Lets go of the streams, descriptors and folder that this process was started with, so that nobody waits for it to end.</summary>
    public static void Drop()
    {
        try
        {
            Replace();
        }
        catch (IOException)
        {
            // Out of descriptors. They close when we end.
        }
    }

    private static void Replace()
    {
        _ = chdir("/");
        using SafeFileHandle? placeholder = Files.Open("/", O_PATH);
        List<SafeFileHandle> all = Files.List("/proc/self/fd").ConvertAll(static name => new SafeFileHandle(int.Parse(name, CultureInfo.InvariantCulture), ownsHandle: false));

        // Our own close on exec. So do the copies that the portable runtime makes of the standard streams.
        List<SafeFileHandle> inherited = all.FindAll(static file => fcntl(file, F_GETFD, 0) == 0);
        if (!IsStatic)
        {
            List<NodeId?> streams = inherited.FindAll(static file => file.Number() <= 2).ConvertAll(StreamAt);
            inherited.AddRange(all.FindAll(file => StreamAt(file) is { } stream && streams.Contains(stream)));
        }

        foreach (SafeFileHandle file in placeholder is null ? [] : inherited)
        {
            dup3(placeholder!, file.Number(), O_CLOEXEC);
        }
    }

    /// <summary>The pipe, socket or terminal that a descriptor leads to, if any.</summary>
    private static NodeId? StreamAt(SafeFileHandle file)
    {
        Statx? found = Files.Stat(file.ProcPath());
        return found?.Type is Statx.Fifo or Statx.Socket || (found?.Type == Statx.Character && found.Value.Rdev.Major != SgMajor) ? found.Value.Id : null;
    }
}
