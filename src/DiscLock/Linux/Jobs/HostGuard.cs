using System.Text;
using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Text;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Jobs;

/// <summary>The guard of a library's lock: a sleeping shell that holds on if the host dies, until the programs that were started have ended.</summary>
/// <remarks>A library has no program of its own to start.</remarks>
internal sealed class HostGuard : IDisposable
{
    // Fixed text. It reads a line of pid and start time for each program, until the host's end closes its input.
    private const string Script = $$"""
        printf {{Wording.GuardName}} >/proc/self/comm; cd /; jobs=
        runs() { start=$2; read -r stat <"/proc/$1/stat" && set -- ${stat##*) } && [ "$1" != Z ] && [ $((${20} % 65536)) = "$start" ]; }
        while read -r new; do live=$new; for job in $jobs; do runs ${job%:*} ${job#*:} && live="$live $job"; done; jobs=$live; done 2>/dev/null
        for job in $jobs; do while runs ${job%:*} ${job#*:}; do sleep 0.1 || sleep 1; done; done >/dev/null 2>&1
        """;

    private readonly DescriptorStore store;
    private readonly SafeFileHandle input;
    private readonly int? shell;

    public HostGuard(PublishedLock held)
    {
        (SafeFileHandle stored, SafeFileHandle sender) = Descriptors.SocketPair(SOCK_SEQPACKET);
        store = new DescriptorStore(stored, sender);
        (input, SafeFileHandle streams) = Descriptors.SocketPair(SOCK_STREAM);
        int errno = Spawn.Helper(out int pid, Spawn.Shell, ["sh", "-c", Script, Wording.GuardName], [streams, streams, streams, stored]);
        streams.Dispose();
        shell = errno == 0 ? pid : null;
        if (shell is null)
        {
            held.Warnings.Add($"if this process dies, the lock on {held.Drive.Path} ends with it: cannot start {Spawn.Shell}: {Errno.Text(errno)}");
        }

        store.Keep(held);
    }

    public void Follow(int pid)
    {
        if (ProcessInfo.Read(pid) is { } process)
        {
            byte[] line = Encoding.ASCII.GetBytes($"{pid}:{process.StartTag}\n");
            send(input, line, line.Length, MSG_NOSIGNAL | MSG_DONTWAIT);
        }
    }

    public void Dispose()
    {
        store.Dispose();
        if (shell is { } pid)
        {
            kill(pid, SIGKILL);
            Descendants.WaitFor(pid);
        }

        input.Dispose();
    }
}
