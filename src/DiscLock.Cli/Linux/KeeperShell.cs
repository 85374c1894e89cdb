using System.Globalization;
using System.Text;
using DiscLock.Linux.Native;
using DiscLock.Text;
using static DiscLock.Cli.Linux.Posix;

namespace DiscLock.Cli.Linux;

/// <summary>
/// A sleeping process that holds the locks and the hand-over's listener, and becomes the
/// <see cref="Keeper"/> if we die. It is a shell and not a second <c>disclock</c> because that starts
/// faster, and because <c>pkill disclock</c> must miss it. Its script is fixed text.
/// </summary>
internal sealed class KeeperShell
{
    private const string Script =
        $$"""printf {{Wording.KeeperName}} >/proc/self/comm; read -r pid; read -r ended; exec "$KEEPER" ${KEEPER_DLL:+"$KEEPER_DLL"} {{Keeper.Verb}} "${ended:-$pid}" "$@" """;

    private static readonly TimeSpan TakeOverTimeout = TimeSpan.FromSeconds(10);

    private readonly SafeFileHandle channel;

    private KeeperShell(int pid, SafeFileHandle channel)
    {
        Pid = pid;
        this.channel = channel;
    }

    public int Pid { get; }

    /// <summary>The signals that were sent to it. It blocks them all, so they stay pending.</summary>
    public ulong Pending =>
        ulong.TryParse(Files.Field(Files.ReadText($"/proc/{Pid}/status"), "ShdPnd:"), NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out ulong set) ? set : 0;

    public static KeeperShell? Start(InheritedDescriptors inherited, out int errno)
    {
        Span<int> pair = stackalloc int[2];
        if (Libc.socketpair(Libc.AF_UNIX, Libc.SOCK_STREAM | Libc.O_CLOEXEC, 0, pair) != 0)
        {
            errno = Errno.Last;
            return null;
        }

        var ours = new SafeFileHandle(pair[0], ownsHandle: true);
        using var theirs = new SafeFileHandle(pair[1], ownsHandle: true);
        using SafeFileHandle? listener = inherited.Listener is null ? null : InheritedDescriptors.Inheritable(inherited.Listener.Handle);
        using SafeFileHandle? recent = inherited.Listener is null ? null : InheritedDescriptors.Inheritable(inherited.Listener.Recent);
        string program = Environment.ProcessPath ?? "";
        errno = Spawn.Start(
            out int pid,
            Spawn.Bytes(Spawn.Shell)[0],
            Spawn.Bytes(["sh", "-c", Script, Wording.KeeperName, $"{listener?.Number()}", $"{recent?.Number()}", .. inherited.Description]),
            [("KEEPER", program), ("KEEPER_DLL", Path.GetFileName(program) == "dotnet" ? Environment.GetCommandLineArgs()[0] : "")],
            theirs);
        if (errno == 0)
        {
            return new KeeperShell(pid, ours);
        }

        ours.Dispose();
        return null;
    }

    public void Guard(int command) => Send($"{command}\n");

    /// <summary>Has it serve the ended command's descendants, and waits until it has let go of the locks.</summary>
    public void TakeOver()
    {
        Send("ended\n");
        Span<byte> noise = stackalloc byte[256];
        while (Files.IsReady(channel, TakeOverTimeout) && Libc.read(channel, noise, noise.Length) > 0)
        {
        }

        channel.Dispose();
    }

    public void Dismiss()
    {
        kill(Pid, SIGKILL);
        while (waitpid(Pid, out _, 0) < 0 && Errno.Last == Errno.EINTR)
        {
        }

        channel.Dispose();
    }

    private void Send(string line) => Libc.send(channel, Encoding.ASCII.GetBytes(line), line.Length, Libc.MSG_NOSIGNAL);
}
