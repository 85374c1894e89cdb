using System.Globalization;
using System.Text;
using DiscLock.Linux.Native;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Processes;

/// <summary>A child of ours whose standard streams are one socket to us, so that it sees our end and keeps none of our pipes open.</summary>
internal sealed class HelperProcess
{
    private readonly SafeFileHandle channel;

    private HelperProcess(int pid, SafeFileHandle channel)
    {
        Pid = pid;
        this.channel = channel;
    }

    public int Pid { get; }

    /// <summary>The signals that were sent to it. It blocks them all, so they stay pending.</summary>
    public ulong PendingSignals =>
        ulong.TryParse(Files.Field(Files.ReadText($"/proc/{Pid}/status"), "ShdPnd:"), NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out ulong set) ? set : 0;

    /// <summary>Null, with the cause in <paramref name="errno"/>, if it cannot be started.</summary>
    /// <param name="path">The program.</param>
    /// <param name="arguments">Its <c>argv</c>.</param>
    /// <param name="descriptors">What it gets as 3, 4 and so on.</param>
    /// <param name="ownGroup">Whether it leaves our process group.</param>
    /// <param name="errno">0, or why it failed.</param>
    public static HelperProcess? Start(string path, string[] arguments, SafeFileHandle[] descriptors, bool ownGroup, out int errno)
    {
        (SafeFileHandle ours, SafeFileHandle theirs) = Descriptors.SocketPair(SOCK_STREAM);
        using (theirs)
        {
            errno = Spawn.Helper(out int pid, path, arguments, [theirs, theirs, theirs, .. descriptors], ownGroup);
            if (errno == 0)
            {
                return new HelperProcess(pid, ours);
            }
        }

        ours.Dispose();
        return null;
    }

    public void Tell(string line) => send(channel, Encoding.ASCII.GetBytes(line + "\n"), line.Length + 1, MSG_NOSIGNAL | MSG_DONTWAIT);

    /// <summary>Ends its input, and returns the first thing that it says.</summary>
    public string EndInput()
    {
        const int WritingOnly = 1;
        shutdown(channel, WritingOnly);
        Span<byte> said = stackalloc byte[512];
        int length;
        do
        {
            length = (int)read(channel, said, said.Length);
        }
        while (length < 0 && Errno.Last == Errno.EINTR);
        return Encoding.UTF8.GetString(said[..Math.Max(length, 0)]).Trim();
    }

    public void Kill() => kill(Pid, SIGKILL);

    /// <summary>Waits for it after <see cref="Kill"/>.</summary>
    public void Reap()
    {
        while (waitpid(Pid, out _, 0) < 0 && Errno.Last == Errno.EINTR)
        {
        }

        Forget();
    }

    /// <summary>For one that has been waited for elsewhere.</summary>
    public void Forget() => channel.Dispose();
}
